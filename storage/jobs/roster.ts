/** An app's jobs: starting their workers and schedules, and running what is due on demand. */
import {
  afterCommit,
  chain,
  control,
  type Fiber,
  findHandler,
  inNoTime,
} from "../../runtime/kernel.ts";
import { gen, type Program } from "../../runtime/mod.ts";
import { onDeploy } from "../../server/lifecycle/deploy.ts";
import {
  type Background,
  resultOf,
  Task,
  type TaskSettings,
} from "../../server/lifecycle/background.ts";
import { shuttingDown } from "../../server/lifecycle/in_flight.ts";
import type { JobList } from "../../server/lifecycle/job_list.ts";
import { errand, runAttempt } from "./attempt.ts";
import { attemptAt, type Definition, NO_INPUT, scheduling } from "./definition.ts";
import { type Claim, op, type Settings } from "./operations.ts";
import { Worker } from "./worker.ts";

/** The app that a fiber runs in. One that `stack` runs has none. */
export function appOf(fiber: Fiber): TaskSettings | undefined {
  return (fiber.scheduler.host as { app?: TaskSettings }).app;
}

/** The SQLite file that the `Jobs` handler in force would store a job in, if it is one. */
function queueFile(fiber: Fiber): string | undefined {
  let binding = findHandler(fiber, "Jobs");
  while (binding !== undefined && binding.capability !== "Sql") binding = binding.outer;
  return Object(binding?.recipe.keeps).file;
}

/** One app's workers. */
interface Crew {
  readonly started: Promise<void>;
  readonly workers: Map<string, Worker>;
  /** The file that they read. */
  readonly file: () => string | undefined;
}

/** `Deno.cron`, which is there only with a flag or on Deno Deploy. */
type Cron = (name: string, schedule: string, ...rest: [object, Tick] | [Tick]) => Promise<void>;
type Tick = () => Promise<void>;

function denoCron(name: string): Cron {
  const { cron } = Deno as { cron?: Cron };
  if (cron !== undefined) return cron;
  throw new Error(
    `Cannot schedule the job "${name}": add "cron" to "unstable" in deno.json, or pass --unstable-cron`,
  );
}

/** Outside Deno Deploy a schedule's name is never seen, but no two in a process may be the same. */
let schedules = 0;

/** How many jobs of one kind `runDue` takes ahead of their time. */
const MOST_EARLY = 1_000;

export class Roster implements JobList<TaskSettings> {
  readonly jobs = new Map<string, Definition>();
  readonly #schedules: { name: string; cron: string }[] = [];
  /** The copies that `app.with` makes share a roster, and each has workers of its own. */
  readonly #crews = new WeakMap<Background, Crew>();
  /** On Deno Deploy, the app that ticks go to. */
  #deployed: TaskSettings | undefined;

  constructor(definitions: readonly Definition[]) {
    for (const job of new Set(definitions)) {
      const { name } = job.policy;
      if (this.jobs.has(name)) {
        throw new TypeError(`Cannot create the app: two jobs have the name "${name}"`);
      }
      this.jobs.set(name, job);
      if (job.cron !== undefined) this.#schedules.push({ name, cron: job.cron });
    }
  }

  attempt(claim: Claim): unknown {
    const job = this.jobs.get(claim.name);
    if (job !== undefined) return attemptAt(job, claim);
    throw new Error(`Cannot run the job "${claim.name}": the app does not list it`);
  }

  declare(app: TaskSettings): void {
    if (!onDeploy()) return;
    this.#deployed = app;
    for (const { name, cron } of this.#schedules) {
      const job = this.jobs.get(name)!;
      // Deploy keeps an instance alive until this resolves, so the job is run here and now.
      const tick = chain(this.#tick(job), () => this.#runDue([job], false));
      denoCron(name)(name.replaceAll(".", " "), cron, async () => {
        await resultOf(errand(this.#deployed!, `the tick of ${name}`, tick), "Cannot run a tick");
      });
    }
  }

  ensureStarted(app: TaskSettings): void {
    if (this.#crews.has(app.background)) return;
    const reporter = new Task(app, { name: "the start of the workers" });
    this.start(app).catch((error) => error === shuttingDown() || reporter.report(error));
  }

  start(app: TaskSettings): Promise<void> {
    const known = this.#crews.get(app.background);
    if (known !== undefined) return known.started;
    if (this.#deployed !== undefined) this.#deployed = app;
    const workers = new Map<string, Worker>();
    const stopped = new AbortController();
    const stop = () => (this.#crews.delete(app.background), stopped.abort());

    let file: string | undefined;
    const hire = (settings: Settings, fiber: Fiber) => {
      if (!settings.work) return;
      file = queueFile(fiber);
      const own = this.#deployed === undefined;
      if (own && !settings.schedules) this.#schedule(app, stopped.signal);
      for (const [name, job] of this.jobs) {
        const worker = new Worker(app, job, settings, own && job.cron || null);
        workers.set(name, worker);
        worker.task.ended.then(() => stopped.signal.aborted || stop());
      }
    };
    const task = errand(
      app,
      "the start of the workers",
      chain(op.settings(this.#schedules), hire),
      true,
    );
    const started = resultOf(task, "Cannot start the jobs") as Promise<void>;
    started.catch(stop);
    this.#crews.set(app.background, { started, workers, file: () => file });
    return started;
  }

  /** A `handlers` function can give a request one file, and the workers another. */
  checkFile(app: TaskSettings, name: string, fiber: Fiber): void {
    const [written, read] = [queueFile(fiber), this.#crews.get(app.background)?.file()];
    if (written === undefined || read === undefined || written === read) return;
    throw new Error(
      `Cannot enqueue "${name}": it would never run, since it goes into ${
        JSON.stringify(written)
      } ` +
        `and the workers read ${JSON.stringify(read)}. Give each file an app of its own`,
    );
  }

  /** Has the worker in this process look, once what was enqueued can be seen. */
  call(app: TaskSettings, name: string): unknown {
    const worker = this.#crews.get(app.background)?.workers.get(name);
    return worker && afterCommit(control(() => worker.call()));
  }

  runDue(early: boolean): Program<{ succeeded: number; failed: number }> {
    return this.#runDue([...this.jobs.values()], early);
  }

  #schedule(app: TaskSettings, signal: AbortSignal): void {
    for (const { name, cron } of this.#schedules) {
      const job = this.jobs.get(name)!;
      const tick = async () => {
        const program = chain(this.#tick(job), () => this.call(app, name));
        const task = errand(app, `the tick of ${name}`, program);
        await resultOf(task, `Cannot enqueue "${name}"`).catch((error) => task.report(error));
      };
      const register = denoCron(name);
      scheduling(name, cron, () => register(`typelang ${++schedules}`, cron, { signal }, tick));
    }
  }

  /** With its key, a tick is skipped while the one before it has not finished. */
  #tick({ policy }: Definition): unknown {
    return control(() => {
      // A timer may fire a little early.
      const tick = Math.floor((Date.now() + 5_000) / 60_000);
      return op.enqueue(policy, { payload: NO_INPUT, delayMs: 0, key: "tick", tick });
    });
  }

  /** One at a time, so that a test sees the same order on every run. */
  #runDue(jobs: Definition[], early: boolean): Program<{ succeeded: number; failed: number }> {
    return gen(function* () {
      const app = yield* control(appOf) as Program<TaskSettings>;
      const { leaseMs } = yield* op.settings([]);
      const counts = { succeeded: 0, failed: 0 };
      for (let ahead = early, busy = true; busy; ahead = false) {
        const taken: [Definition, Claim][] = [];
        for (const job of jobs) {
          const { claims } = yield* op.claim(job.policy, ahead ? MOST_EARLY : 1, ahead);
          for (const claim of claims) taken.push([job, claim]);
        }
        for (const [job, claim] of taken) {
          const ended = control((fiber) => fiber.await(runAttempt(app, job, claim, leaseMs)));
          counts[(yield* inNoTime(ended)) ? "succeeded" : "failed"]++;
        }
        busy = taken.length > 0;
      }
      return counts;
    });
  }
}
