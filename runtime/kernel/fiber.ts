/** The interpreter: one loop over an explicit stack, synchronous until something parks it. */
import type { OtelContext } from "../otel.ts";
import type { Ticket } from "../permits.ts";
import { abandon as leaveRunning, giveUpLater } from "./abandoned.ts";
import { Cancellation } from "./cancellation.ts";
import {
  CALL,
  CALL_ONE,
  type Continuation,
  CONTROL,
  type Frame,
  type Halt,
  halt,
  Instruction,
  isHalt,
  PUSH,
} from "./instruction.ts";
import type { Notice } from "./notice.ts";
import { type Binding, type Observer, type Operation, perform, type Serving } from "./perform.ts";
import type { Scheduler } from "./scheduler.ts";
import type { Finalizer } from "./scope.ts";
import { type Deferred, Unit } from "./unit.ts";

/** The innermost `Trace.span` around the running step. */
export interface Span {
  readonly name: string;
  readonly parent: Span | undefined;
  /** Undefined when OpenTelemetry is off. */
  readonly context: OtelContext | undefined;
}

const PARKED = new Instruction(-1, undefined, undefined);

/** One thread of a run: its root, or a branch of `par`. */
export class Fiber {
  declare readonly scheduler: Scheduler;
  /** The handlers in force, innermost first. */
  declare handlers: Binding | undefined;
  /** The innermost unit of work. Branches share the one that they were forked in. */
  declare unit: Unit;
  declare private next: unknown;
  declare private readonly done: (outcome: unknown, fiber: Fiber) => void;
  readonly stack: (Frame | Continuation)[] = [];
  /** What this fiber has acquired, oldest first. A scope is a position in this list. */
  finalizers: Finalizer[] | undefined = undefined;
  parent: Fiber | undefined = undefined;
  /** The handlers whose own code is running, innermost first. */
  serving: Serving | undefined = undefined;
  /** The innermost of the permits that it holds. */
  holding: Ticket | undefined = undefined;
  span: Span | undefined = undefined;
  observer: Observer | undefined = undefined;
  /** While above zero, cancellation waits. */
  masks = 0;
  /** The scheduler's bookkeeping: the next fiber in its queue, and how long this one has run. */
  behind: Fiber | undefined = undefined;
  checks = 0;
  private cancelled: Halt | undefined = undefined;
  private cancellation: Cancellation | undefined = undefined;
  /** Set while parked: how to stop waiting. */
  private abandon: ((reason: unknown) => void) | undefined = undefined;

  /** Set while a cancellation is held off by a wait: how to clear the limit on that. */
  private stopCounting: (() => void) | undefined = undefined;

  /** `done` gets the outcome and must not throw. Nothing runs until `resume` is given a program. */
  constructor(
    scheduler: Scheduler,
    handlers: Binding | undefined,
    done: (outcome: unknown, fiber: Fiber) => void,
    unit: Unit = new Unit(undefined),
  ) {
    this.scheduler = scheduler;
    this.handlers = handlers;
    this.unit = unit;
    this.next = undefined;
    this.done = done;
  }

  /** A new fiber under the same handlers. The caller must see it finish before this one does. */
  fork(done: (outcome: unknown, fiber: Fiber) => void): Fiber {
    const child = new Fiber(this.scheduler, this.handlers, done, this.unit);
    child.parent = this;
    child.serving = this.serving;
    child.span = this.span;
    child.holding = this.holding;
    child.observer = this.observer?.fork(this, child);
    return child;
  }

  /** As `fork`, for work that starts later, when the units and permits around it have ended. */
  forkForLater(done: (outcome: unknown, fiber: Fiber) => void): Fiber {
    const child = this.fork(done);
    child.unit = new Unit(undefined);
    child.holding = undefined;
    return child;
  }

  /** Starts this fiber, or ends its wait, with `next`. */
  resume(next: unknown): void {
    this.abandon = undefined;
    this.stopCounting?.();
    this.next = next;
    this.checks = 0;
    this.scheduler.wake(this);
  }

  /**
   * Return this from a `control` to wait for `resume`. On cancellation `abandon` is called, and must
   * lead to a `resume` once whatever was waited for has stopped.
   */
  park(abandon: (reason: unknown) => void, promise?: PromiseLike<unknown>): unknown {
    this.observer?.park(this, promise);
    this.abandon = abandon;
    if (this.cancelled !== undefined) this.stopWaiting();
    return PARKED;
  }

  /**
   * Parks until `promise` settles. Once abandoned, it may still reject without effect, but it
   * keeps its permits and its handlers' resources until then.
   */
  await(promise: PromiseLike<unknown>, operation?: Operation): unknown {
    const abandon = () => {
      leaveRunning(this, promise);
      this.resume(undefined);
    };
    promise.then(
      (value) => this.abandon === abandon && this.resume(value),
      (error) => this.abandon === abandon && this.resume(this.defect(error, operation)),
    );
    return this.park(abandon, promise);
  }

  get isCancelled(): boolean {
    return this.cancelled !== undefined;
  }

  /** No step runs after this call but finalizers. The first reason stands. */
  cancel(reason: unknown): void {
    if (this.cancelled !== undefined) return;
    this.cancelled = halt({ tag: "Cancelled", reason });
    this.scheduler.announce(() => {
      if (this.cancellation !== undefined) Cancellation.abort(this.cancellation, reason);
      this.stopWaiting();
    });
  }

  /** As `cancel`, and it ends the present wait even where cancellation is held off. */
  kill(reason: unknown): void {
    if (this.abandon !== undefined) this.stack.push(() => this.cancelled);
    this.scheduler.announce(() => {
      this.cancel(reason);
      this.stopWaiting(true);
    });
  }

  private stopWaiting(evenIfMasked = false): void {
    const { abandon } = this;
    if (abandon === undefined) return;
    const { reason } = this.cancelled!.a as { reason: unknown };
    this.stopCounting?.();
    if (this.masks > 0 && !evenIfMasked) this.stopCounting = giveUpLater(this, reason);
    else {
      this.abandon = undefined;
      abandon(reason);
    }
  }

  /** Once what it runs next has ended, in whatever way, it goes on with what `next` makes of that. */
  onEnd(next: (outcome: unknown) => unknown): void {
    this.stack.push({ resume: next, unwind: next });
  }

  /** As `onEnd`, for an `action` that leaves the outcome as it is. */
  atEnd(action: (outcome: unknown) => void): void {
    this.onEnd((outcome) => {
      action(outcome);
      return outcome;
    });
  }

  /**
   * Runs `program` with cancellation held off, then `after` with its outcome before cancellation
   * can land. It takes effect at once, so a frame can clean up for a fiber that is already cancelled.
   */
  masked(program: unknown, after: (outcome: never) => unknown): unknown {
    this.masks++;
    this.onEnd((outcome) => {
      this.masks--;
      return after(outcome as never);
    });
    return program;
  }

  /** Calls `action` now or, in a replay, in its recorded order among the run's branches. */
  inTurn(action: () => unknown): unknown {
    return this.observer === undefined ? action() : this.observer.turn(this, action);
  }

  /** The nearest handler for `capability`. */
  handler(capability: string): Binding | undefined {
    let binding = this.handlers;
    while (binding !== undefined && binding.capability !== capability) binding = binding.outer;
    return binding;
  }

  /** Whether a catcher at its present place may stop `halted`. */
  catches(halted: Halt): boolean {
    return halted.a.tag === "Failure" && (this.handlers?.depth ?? 0) < halted.b;
  }

  /** How many resources it holds. Whatever it acquires from now on lies above this position. */
  get held(): number {
    return this.finalizers?.length ?? 0;
  }

  /** Begins a unit, which the caller must `end` on this fiber. */
  enter(): Unit {
    return this.unit = new Unit(this.unit);
  }

  /** Puts `program` off until a commit. If a unit around it fails first, `undo` is called. */
  defer(until: Deferred["until"], program: unknown, undo?: Deferred["undo"]): void {
    this.unit.defer({ until, program, handlers: this.handlers, undo });
  }

  get inTransaction(): boolean {
    return this.unit.transaction !== undefined;
  }

  /** False in a setup, in bookkeeping, and while it answers an operation that declares its kind. */
  get writesCount(): boolean {
    return !this.serving?.harmless && !this.unit.bookkeeping;
  }

  /** The note that has to be written before its next write that nothing takes back. */
  get owedNotice(): Notice | undefined {
    return this.writesCount ? this.scheduler.notice : undefined;
  }

  /** The last argument of a handler. Work that cannot be interrupted gets a signal that stays quiet. */
  context(): { readonly signal: AbortSignal } {
    return this.masks > 0 ? new Cancellation() : this.cancellation ??= new Cancellation();
  }

  /** A halt for a thrown `error`, whose stack is told the operation and the spans around it. */
  defect(error: unknown, operation?: Operation): Halt {
    const note = (line: string) => {
      if (!(error instanceof Error) || error.stack?.includes(line) !== false) return;
      Reflect.set(error, "stack", `${error.stack}\n    ${line}`);
    };
    if (operation !== undefined) note(`in operation ${operation.capability}.${operation.name}`);
    const names = [];
    for (let span = this.span; span !== undefined; span = span.parent) names.push(span.name);
    if (names.length > 0) note(`in span ${names.reverse().join(" > ")}`);
    return halt({ tag: "Defect", error });
  }

  /** Runs until the fiber parks, is preempted or finishes. Only the scheduler calls it. */
  interpret(): void {
    const { stack, scheduler } = this;
    let next = this.next;
    this.next = undefined;
    while (next !== PARKED) {
      if (--scheduler.fuel < 0 && scheduler.preempt(this)) {
        this.next = next;
        return;
      }
      if (this.cancelled !== undefined && this.masks === 0) next = this.interrupt(next);
      try {
        if (!(next instanceof Instruction)) {
          if (next instanceof Promise) throw strayPromise(next);
          const frame = stack.pop();
          if (frame === undefined) break;
          next = typeof frame === "function"
            ? frame(next as never, this)
            : frame.resume(next, this);
        } else if (next.kind === CALL_ONE || next.kind === CALL) {
          next = this.call(next);
        } else if (next.kind === PUSH) {
          stack.push(next.b);
          next = next.a;
        } else if (next.kind === CONTROL) {
          next = next.a(this, next.b);
        } else {
          this.observer?.unwind(this, next);
          const frame = stack.pop();
          if (frame === undefined) break;
          if (typeof frame !== "function") next = frame.unwind(next, this);
        }
      } catch (error) {
        next = this.defect(error);
      }
    }
    if (next !== PARKED) this.done(next, this);
  }

  private call({ kind, a, b }: Instruction<Operation, unknown[]>): unknown {
    if (this.observer !== undefined) return this.observer.perform(this, a, kind === CALL ? b : [b]);
    return perform(this, a, kind === CALL ? b : undefined, b);
  }

  /**
   * With `delivers`, lets the frame on top of the stack run step after step without a trip round
   * the loop for each. Performs `next` if it is an operation, and returns what comes after it.
   */
  hurry(next: unknown): unknown {
    if (!(next instanceof Instruction) || this.cancelled !== undefined) return next;
    if (next.kind === CALL_ONE && this.observer === undefined) {
      return perform(this, next.a, undefined, next.b);
    }
    return next.kind === CALL ? this.call(next) : next;
  }

  /** Whether the loop would hand `next` straight to the frame that passed it through `hurry`. */
  delivers(next: unknown, height: number): boolean {
    return !(typeof next === "object" &&
      (next instanceof Instruction || next instanceof Promise)) &&
      this.stack.length === height && this.cancelled === undefined && --this.scheduler.fuel >= 0;
  }

  /** Cancellation replaces whatever came next. A defect that it displaces is still reported. */
  private interrupt(next: unknown): Halt {
    const cancelled = this.cancelled!;
    const { reason } = cancelled.a as { reason: unknown };
    if (next instanceof Promise) next.catch(() => {});
    if (isHalt(next) && next.a.tag === "Defect" && next.a.error !== reason) {
      this.scheduler.host.report(next.a.error);
    }
    return cancelled;
  }
}

function strayPromise(promise: Promise<unknown>): TypeError {
  promise.catch(() => {});
  return new TypeError(
    "Cannot run a step that returned a promise: wrap it in Async.await. " +
      "In place of async and await, write function* and yield*",
  );
}
