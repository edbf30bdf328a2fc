import { otel } from "../otel.ts";
import { nextTurn } from "../time/next_turn.ts";
import type { Abandoned } from "./abandoned.ts";
import { Commits } from "./commits.ts";
import type { Fiber } from "./fiber.ts";
import type { Fork } from "./fork.ts";
import { control, type Halt } from "./instruction.ts";
import type { Notice } from "./notice.ts";
import type { Observer } from "./perform.ts";

/** Whoever starts a run: `stack().run`, or the server for one request. */
export interface Host {
  /** The request that the run works for, which its log entries name. */
  readonly exchange?: { readonly requestId: string; readonly route: string | undefined };
  /** Receives each defect that cannot be the run's own outcome, such as a second finalizer's. */
  report(error: unknown): void;
  /** Calls back when the run is over, with all that it had put off. */
  whenOver?(callback: () => void): void;
  /** Whether it needs to know of every write, even one that takes a question to find out. */
  readonly watchesWrites?: boolean;
  /** Whether its fibers wait only for its own answers, so that the kernel need not limit a wait. */
  readonly limitsWaits?: boolean;
  /** The failure that a value of the host's stands for, or that it is declared a success. */
  judge?(value: object): Halt | "success" | undefined;
  /** What to yield for a `value` that goes on using what `fiber` holds above `scope`, if it does. */
  lend?(value: unknown, fiber: Fiber, scope: number): unknown;
}

/** A simulation, which sees every fiber of a run and keeps its time. */
export interface Simulator extends Observer {
  now(): number;
  after(ms: number, callback: () => void): () => void;
}

const STEPS_PER_CHECK = 128;
const CHECKS_PER_TURN = 8;
const MS_PER_SLICE = 8;

/**
 * Runs the fibers of one run, first come first served. Fibers take turns by counting steps, so
 * their order does not depend on the clock; the clock only decides when all of them pause.
 */
export class Scheduler {
  /** The one whose step is running. `json` asks, to save writing what a schema would drop. */
  static running: Scheduler | undefined = undefined;
  declare readonly host: Host;
  declare simulator: Simulator | undefined;
  /** The operations that use a resource and are still running, though their callers have gone on. */
  declare abandoned?: Set<Abandoned>;
  /** The note that it has yet to write before it does anything that may stand. */
  declare notice?: Notice | undefined;
  /** Set when a simulation has its process die, after which no cleanup of the user's runs. */
  declare crashed?: boolean;
  /** Told of each new branch before it runs, for a host that has to tell branches apart. */
  declare onBranch?: (branch: Fiber, fork: Fork, index: number) => void;
  declare private knownCommits?: Commits;
  /** The trace that the run began in. Whatever wakes a fiber later may belong to another. */
  readonly context = otel?.context.active();
  /** Steps left until `preempt` is asked. */
  fuel = STEPS_PER_CHECK;
  /** Above zero while runnable fibers wait for the event loop. */
  paused = 0;
  /** Above zero during real work that a virtual clock waits for. */
  working = 0;
  /** Numbers acquisitions, so that branches' resources can be merged in order. */
  acquired = 0;
  private first: Fiber | undefined = undefined;
  private last: Fiber | undefined = undefined;
  private draining = false;
  private notices: (() => void)[] | undefined = undefined;
  private sliceEnd = 0;

  constructor(host: Host) {
    this.host = host;
  }

  get commits(): Commits {
    return this.knownCommits ??= new Commits();
  }

  /** Waits for the commits that are under way beside `fiber`, under its parent. */
  outlastCommits(fiber: Fiber): unknown {
    return this.knownCommits?.outlast(fiber);
  }

  /** The time by which `after` counts. */
  now(): number {
    return this.simulator?.now() ?? performance.now();
  }

  /** Sets a timer that is no step of the program, such as a limit on cleanup. The result clears it. */
  after(ms: number, callback: () => void): () => void {
    if (this.simulator !== undefined) return this.simulator.after(ms, callback);
    const timer = setTimeout(callback, ms);
    return () => clearTimeout(timer);
  }

  /** Queues `fiber`, or a list of fibers from it to `last`, and runs the queue unless it is running. */
  wake(fiber: Fiber, last: Fiber = fiber): void {
    if (this.last === undefined) this.first = fiber;
    else this.last.behind = fiber;
    this.last = last;
    if (!this.draining) this.drain();
  }

  /**
   * Calls `notice`, then those it announces, before any fiber runs. So a cancellation reaches a
   * whole tree of branches, however deep, before the first of them reacts to it.
   */
  announce(notice: () => void): void {
    if (this.notices !== undefined) return void this.notices.push(notice);
    const { draining } = this;
    this.draining = true;
    this.notices = [notice];
    for (const each of this.notices) each();
    this.notices = undefined;
    if (!draining) this.drain();
  }

  /** Runs the queue. Every step of the run happens inside this call. */
  drain(): void {
    const outer = Scheduler.running;
    Scheduler.running = this;
    this.draining = true;
    for (let next = this.first; next !== undefined; next = this.first) {
      this.first = next.behind;
      if (this.first === undefined) this.last = undefined;
      next.behind = undefined;
      next.interpret();
    }
    this.draining = false;
    Scheduler.running = outer;
  }

  /**
   * Runs `program`, which commits and yields, after any timeout that is due and after the next
   * pause. A timeout that fired between the commit and its result would hide work that stands.
   */
  unbroken(fiber: Fiber, program: () => unknown): unknown {
    this.fuel = 0;
    fiber.stack.push(program);
    return control(() => this.knownCommits?.giveWay(fiber));
  }

  /** The same for a change that was waited for, as its answer arrives. */
  refuel(): void {
    this.fuel = STEPS_PER_CHECK;
  }

  /** Returns true when `fiber` must stop for now. It has then been queued again. */
  preempt(fiber: Fiber): boolean {
    this.fuel = STEPS_PER_CHECK;
    const now = performance.now();
    if (this.sliceEnd === 0) this.sliceEnd = now + MS_PER_SLICE;
    if (++fiber.checks >= CHECKS_PER_TURN && this.first !== undefined) {
      fiber.checks = 0;
      this.wake(fiber);
      return true;
    }
    if (now < this.sliceEnd) return false;

    // The step put off is charged again, which must not shift the turns.
    this.fuel++;
    // The queue is set aside whole, so a fiber that a timer wakes meanwhile runs ahead of it.
    const last = this.last ?? fiber;
    fiber.behind = this.first;
    this.first = this.last = undefined;
    this.paused++;
    nextTurn(() => {
      this.paused--;
      this.sliceEnd = 0;
      this.wake(fiber, last);
    });
    return true;
  }
}
