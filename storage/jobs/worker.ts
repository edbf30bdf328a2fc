/** The loop that claims an app's jobs while there is room for more, and otherwise waits. */
import { chain, control, type Fiber } from "../../runtime/kernel.ts";
import { Async, gen, par, type Program, uninterruptible } from "../../runtime/mod.ts";
import type { Attempts } from "./attempts.ts";
import type { Definition } from "./definition.ts";
import type { Claim, HostTask } from "./host.ts";
import { type Lost, op, type Settings, type Want } from "./operations.ts";
import { reportUnlessOutage } from "./outcome.ts";
import { recover } from "./recovery.ts";
import { review } from "./review.ts";
import { Ticks } from "./ticks.ts";

export class Worker {
  readonly task: HostTask;
  /** The jobs that it works on. */
  readonly #jobs = new Map<string, Definition>();
  #ticks: Ticks | undefined;
  #isServing = false;
  /** Whether something has happened since it last looked. */
  #called = false;
  #wake: (() => void) | undefined;
  /** How many looks in a row have found nothing, with no call between them. */
  #idleLooks = 0;
  /** The names of which the last look left no job behind. */
  readonly #drained = new Set<string>();
  /** The lost jobs that the last look had no room for. */
  #lost: Lost[] = [];
  /** Until then, on the machine's clock, a look need not ask for lost jobs or the next due time. */
  #knownUntil = 0;
  #dueAt = Infinity;
  /** Who waits for the end of the next look. */
  readonly #watchers: (() => void)[] = [];

  constructor(private readonly attempts: Attempts, private readonly settings: Settings) {
    let troubled = false;
    let watchers: (() => void)[] = [];
    // Once the queue has handed jobs over, a shutdown must not come before they have started.
    const take = uninterruptible(gen(() => this.#take()));
    const look = control(() => {
      if (!this.#called) this.#knownUntil = 0;
      this.#called = false;
      watchers = this.#watchers.splice(0);
      return chain(this.#ticks?.catchUp(Date.now()), () => take);
    });
    const lookOrReport = chain(look, {
      resume(dueInMs) {
        troubled = false;
        return dueInMs;
      },
      unwind: (halted) => {
        if (halted.a.tag === "Cancelled") return halted;
        if (!troubled) reportUnlessOutage(attempts.host, this.task, halted.a);
        troubled = true;
        return null;
      },
    });
    const wait = (dueInMs: number | null, fiber: Fiber) => {
      for (const done of watchers) done();
      return this.#wait(dueInMs ?? Infinity, fiber);
    };
    const loop = (): unknown => chain(chain(lookOrReport, wait), loop);
    this.task = attempts.errand("the worker", chain(this.#untilCalled(Infinity), loop), {
      endless: true,
    });
  }

  /** Has it work on all of `jobs`, and keep their schedules. */
  serve(jobs: ReadonlyMap<string, Definition>): void {
    const { attempts } = this;
    this.#isServing = true;
    if (this.settings.upkeep) {
      this.#ticks = new Ticks(jobs);
      attempts.errand("the review of waiting jobs", review(attempts.host, jobs), { endless: true });
    }
    for (const job of jobs.values()) this.add(job);
  }

  add(job: Definition): void {
    const isKnown = this.#jobs.has(job.policy.name);
    this.#jobs.set(job.policy.name, job);
    this.call(isKnown);
  }

  /** Has it look again, after the caller's present step. With `onlyDue`, no due time has changed. */
  call(onlyDue = false): void {
    if (!onlyDue) this.#knownUntil = 0;
    this.#idleLooks = 0;
    if (this.#called) return;
    this.#called = true;
    queueMicrotask(() => this.#wake?.());
  }

  /** Tells it that an attempt has ended, which matters only if it had run out of room. */
  roomFor(name: string): void {
    if (!this.#drained.has(name) || this.#lost.length > 0) this.call(true);
  }

  /** Resolves when it has looked again, and started what it found. */
  looked(): Promise<unknown> {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#watchers.push(resolve);
    this.call();
    return Promise.race([promise, this.task.ended]);
  }

  /** Takes what there is room for, and gives the time until another job is due. */
  *#take(): Generator<Program<unknown>, number | null, never> {
    const { attempts } = this;
    // A lost job goes before the waiting ones of its name, or a backlog would keep it out.
    yield* this.#recover(this.#lost.splice(0));
    const wants = [...this.#jobs].map(([name, job]) => ({ name, room: attempts.roomFor(job) }))
      .filter(({ room }) => room > 0);
    this.#drained.clear();
    if (wants.length === 0) return null;
    const now = performance.now();
    if (now < Math.min(this.#knownUntil, this.#dueAt)) {
      this.#startAll(wants, (yield* op.claim(wants, false, true)).claims);
      return this.#dueAt === Infinity ? null : Math.max(this.#dueAt - performance.now(), 0);
    }
    this.#knownUntil = wants.length === this.#jobs.size ? now + this.settings.knownMs : 0;
    // Should this look fail, the next one asks for everything again.
    this.#dueAt = now;
    const { claims, lost, dueInMs } = yield* op.claim(wants, false);
    this.#startAll(wants, claims);
    yield* this.#recover(lost);
    this.#lost = lost.filter(({ id }) => !attempts.underway.has(id));
    if (lost.length > 0) this.#knownUntil = 0;
    this.#dueAt = now + (dueInMs ?? Infinity);
    return dueInMs;
  }

  #startAll(wants: readonly Want[], claims: readonly Claim[]): void {
    this.#start(claims);
    const taken = Map.groupBy(claims, ({ name }) => name);
    for (const { name, room } of wants) {
      if ((taken.get(name)?.length ?? 0) < room) this.#drained.add(name);
    }
  }

  *#recover(lost: readonly Lost[]): Generator<Program<unknown>, void, never> {
    if (lost.length === 0) return;
    const { claims, anyEnded } = yield* recover(this.attempts, this.#jobs, lost);
    this.#start(claims);
    if (anyEnded) this.call();
  }

  #start(claims: readonly Claim[]): void {
    if (claims.length > 0) this.#idleLooks = 0;
    for (const claim of claims) {
      const { task } = this.attempts.start(
        this.#jobs.get(claim.name)!,
        claim,
        this.settings.leaseMs,
      );
      // A shutdown that began during the claim may be past its grace, so the job goes back unrun.
      if (this.task.fiber.isCancelled) task.stop(new Error("The app is shutting down"));
    }
  }

  /** Due times are on the `Async` clock, whose timer would keep a script from ending. */
  #wait(dueInMs: number, fiber: Fiber): unknown {
    const { pollMs, idlePollMs } = this.settings;
    const grown = Math.min(pollMs * 2 ** Math.min(this.#idleLooks++, 32), idlePollMs);
    const lookInMs = Math.min(Math.max(pollMs, grown), this.#ticks?.nextInMs ?? Infinity);
    if (this.#called) return undefined;
    const sleeps = this.#isServing || fiber.scheduler.simulator !== undefined;
    if (!sleeps || dueInMs === Infinity) return this.#untilCalled(Math.min(lookInMs, dueInMs));
    return par.race([this.#untilCalled(lookInMs), Async.sleep(dueInMs)]);
  }

  /** Other processes cannot call, and keep the machine's time, so that is what `ms` is in. */
  #untilCalled(ms: number): Program<void> {
    return control((fiber) => {
      if (this.#called) return undefined;
      const wake = this.#wake = () => {
        clearTimeout(timer);
        this.#wake = undefined;
        fiber.resume(undefined);
      };
      const timer = ms < Infinity ? setTimeout(wake, ms) : undefined;
      if (timer !== undefined) Deno.unrefTimer(timer);
      return fiber.park(wake);
    });
  }
}
