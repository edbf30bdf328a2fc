/** The loop that claims one kind of job while there is room for more, and otherwise waits. */
import { chain, control } from "../../runtime/kernel.ts";
import { Async, gen, par, type Program, uninterruptible } from "../../runtime/mod.ts";
import type { Task, TaskSettings } from "../../server/lifecycle/background.ts";
import { errand, reportUnlessOutage, runAttempt } from "./attempt.ts";
import type { Definition } from "./definition.ts";
import { op, type Settings } from "./operations.ts";

export class Worker {
  readonly task: Task;
  #running = 0;
  /** Whether something has happened since it last looked. */
  #called = false;
  #wake: (() => void) | undefined;

  /** `cron` is the schedule that the queue is to keep, if any. */
  constructor(app: TaskSettings, job: Definition, settings: Settings, cron: string | null) {
    let prepared = false;
    let troubled = false;

    // Once the queue has handed jobs over, a shutdown must not come before they have started.
    const take = (room: number): Program<number | undefined> =>
      uninterruptible(gen(function* (this: Worker) {
        const { claims, dueInMs } = yield* op.claim(job.policy, room, false);
        for (const claim of claims) {
          this.#running++;
          runAttempt(app, job, claim, settings.leaseMs).then(() => {
            this.#running--;
            this.call();
          });
        }
        return dueInMs;
      }.bind(this)));

    const look = control(() => {
      this.#called = false;
      if (!prepared) return chain(op.prepare(job.policy, cron), () => (prepared = true, 0));
      return this.#running < job.concurrency ? take(job.concurrency - this.#running) : undefined;
    });
    const lookOrReport = chain(look, {
      resume: (dueInMs) => (troubled = false, dueInMs),
      unwind(halted, fiber) {
        if (halted.a.tag === "Cancelled") return halted;
        if (!troubled) reportUnlessOutage(fiber.scheduler.host as Task, halted.a);
        troubled = true;
      },
    });

    const called = this.#untilCalled(settings.pollMs);
    const wait = (dueInMs?: number) =>
      dueInMs === 0
        ? undefined
        : dueInMs === undefined
        ? called
        : par.race([called, Async.sleep(dueInMs)]);
    const loop = (): unknown => chain(chain(lookOrReport, wait), loop);
    this.task = errand(app, `the worker of ${job.policy.name}`, loop(), true);
  }

  /** Has it look again, after the caller's present step. */
  call(): void {
    this.#called = true;
    queueMicrotask(() => this.#wake?.());
  }

  /** Other processes cannot call, and keep the machine's time, so that is what `pollMs` is in. */
  #untilCalled(pollMs: number): Program<void> {
    return control((fiber) => {
      if (this.#called) return undefined;
      const wake = this.#wake = () => {
        clearTimeout(timer);
        this.#wake = undefined;
        fiber.resume(undefined);
      };
      const timer = setTimeout(wake, pollMs);
      Deno.unrefTimer(timer);
      return fiber.park(wake);
    });
  }
}
