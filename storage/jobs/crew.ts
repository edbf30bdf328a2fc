/** One app at work on its jobs: starting its worker, and running what is due on demand. */
import { chain, control, type Fiber, inNoTime } from "../../runtime/kernel.ts";
import { gen, type Program } from "../../runtime/mod.ts";
import { Attempts } from "./attempts.ts";
import type { Definition } from "./definition.ts";
import type { Claim, HostTask, JobHost } from "./host.ts";
import { op, type Settings } from "./operations.ts";
import { recover } from "./recovery.ts";
import { untraced } from "./span.ts";
import { minuteAt, offerTick, Ticks } from "./ticks.ts";
import { Worker } from "./worker.ts";

/** How many jobs of one name `runDue` takes ahead of their time. */
const MOST_EARLY = 1_000;

/** How early Deno Deploy's timer may fire. */
const EARLY_MS = 5_000;

export interface Counts {
  succeeded: number;
  failed: number;
}

/** The SQLite file that the `Jobs` handler in force would store a job in, if it is one. */
function queueFile(fiber: Fiber): string | undefined {
  let binding = fiber.handler("Jobs");
  while (binding !== undefined && binding.capability !== "Sql") binding = binding.outer;
  return Object(binding?.recipe.keeps).file;
}

export class Crew {
  readonly attempts: Attempts;
  #worker: Worker | undefined;
  /** The file that the worker reads. */
  #file: string | undefined;
  /** The task that starts the worker for a server, from when it begins until the worker stops. */
  #serving: HostTask | undefined;

  constructor(host: JobHost, private readonly jobs: ReadonlyMap<string, Definition>) {
    this.attempts = new Attempts(host);
    this.attempts.onRoom = (name) => this.#worker?.roomFor(name);
    this.attempts.onRelease = () => this.#worker?.call();
  }

  get isServing(): boolean {
    return this.#serving !== undefined;
  }

  /** Has the worker run every job, and gives the task that sees to that. */
  serve(host: JobHost): HostTask {
    if (this.#serving !== undefined) return this.#serving;
    this.attempts.host = host;
    const task = this.#serving = this.#withWorker((worker) => worker.serve(this.jobs));
    task.ended.then(({ tag }) => {
      if (tag !== "Success") this.#serving = undefined;
    });
    return task;
  }

  /** Has the worker look. With `eager`, it works on that job from now on, and is started for it. */
  call(eager?: Definition, onlyDue = false): void {
    if (eager === undefined) return this.#worker?.call(onlyDue);
    if (this.#worker !== undefined) return this.#worker.add(eager);
    const task = this.#withWorker((worker) => worker.add(eager), true);
    task.ended.then((exit) => exit.tag === "Defect" && task.report(exit.error));
  }

  /** A `handlers` function can give a request one file, and the worker another. */
  checkFile(name: string, fiber: Fiber): void {
    if (this.#file === undefined) return;
    const written = queueFile(fiber);
    if (written === undefined || written === this.#file) return;
    const [into, read] = [written, this.#file].map((file) => JSON.stringify(file));
    throw new Error(
      `Cannot enqueue "${name}": it would never run, since it goes into ${into} ` +
        `and the workers read ${read}. Give each file an app of its own`,
    );
  }

  /** One at a time, so that a test sees the same order on every run. */
  runDue(early: boolean, jobs = this.jobs): Program<Counts> {
    const { attempts } = this;
    return gen(function* () {
      const { leaseMs } = yield* op.settings();
      const counts = { succeeded: 0, failed: 0 };
      const run = function* (claims: readonly Claim[]) {
        for (const claim of claims) {
          const { task, told } = attempts.start(jobs.get(claim.name)!, claim, leaseMs);
          yield* inNoTime(control((fiber) => fiber.await(told))) as Program<void>;
          counts[task.exit!.tag === "Success" ? "succeeded" : "failed"]++;
        }
        return claims.length > 0;
      };
      for (let ahead = early, busy = true; busy; ahead = false) {
        busy = false;
        // A claim's lease is renewed only once it has started, so each name is claimed in its turn.
        const batches = ahead ? [[...jobs.keys()]] : [...jobs.keys()].map((name) => [name]);
        for (const names of batches) {
          const wants = names.map((name) => ({ name, room: ahead ? MOST_EARLY : 1 }));
          const { claims, lost } = yield* op.claim(wants, ahead);
          const marked = ahead ? claims.map((claim) => ({ ...claim, early })) : claims;
          if (yield* run(marked)) busy = true;
          const recovered = yield* recover(attempts, jobs, lost, 1);
          if ((yield* run(recovered.claims)) || recovered.anyEnded) busy = true;
        }
      }
      return counts;
    });
  }

  /**
   * Answers a tick of Deno Deploy's, which keeps the instance alive until this resolves. So it waits
   * for the job, and for those that the worker has taken meanwhile.
   */
  async wake(job: Definition): Promise<void> {
    const { attempts } = this;
    const { policy: { name }, cron } = job;
    const now = Date.now() + EARLY_MS;
    const own = new Map([[name, job]]);
    // In another time zone Deploy also calls at times that are no tick.
    const tick = cron!.isUtc
      ? offerTick(name, cron!, minuteAt(now))
      : new Ticks(this.jobs).catchUp(now);
    const program = chain(tick, () => this.runDue(false, own));
    const exit = await attempts.host.errand(`the tick of ${name}`, program).ended;
    if ("error" in exit) throw attempts.host.errorOf(exit, "Cannot run a tick");
    for (let again = true; again;) {
      await this.#worker?.looked();
      const underway = [...attempts.underway.values()];
      await Promise.all(underway.map(({ told }) => told));
      again = underway.some(({ claim }) => claim.name === name);
    }
  }

  /** Calls `use` with the worker, which it starts if need be, unless this process does no work. */
  #withWorker(use: (worker: Worker) => void, eager = false): HostTask {
    const hire = (settings: Settings, fiber: Fiber) => {
      const simulated = eager && settings.manual && fiber.scheduler.simulator !== undefined;
      if (!settings.work && !simulated) return;
      if (this.#worker === undefined) {
        this.#file = queueFile(fiber);
        this.#worker = new Worker(this.attempts, settings);
        this.#worker.task.ended.then(() => {
          this.#worker = this.#serving = this.#file = undefined;
        });
      }
      use(this.#worker);
    };
    const program = chain(op.settings(), hire);
    return untraced(() =>
      this.attempts.host.errand("the start of the workers", program, { endless: true })
    );
  }
}
