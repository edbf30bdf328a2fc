/** Finalizers: last in, first out, exactly once, and never interrupted. */
import type { Exit } from "../types.ts";
import { stillUsing, waitFor } from "./abandoned.ts";
import { afterCleanup } from "./cleanup.ts";
import type { Fiber } from "./fiber.ts";
import { stepResult } from "./gen.ts";
import {
  control,
  exitOf,
  type Frame,
  type Halt,
  halt,
  isHalt,
  type Untyped,
} from "./instruction.ts";
import type { Binding, Serving } from "./perform.ts";
import { Unit } from "./unit.ts";

export interface Finalizer {
  readonly close: (exit: Exit) => unknown;
  /** The handlers in force at acquisition, which `close` runs against. */
  readonly handlers: Binding | undefined;
  /** The handlers whose code acquired it. It is not closed while an operation of theirs runs. */
  readonly owner: Serving | undefined;
  readonly order: number;
}

/** Adds `close` to the innermost open scope. */
export function addFinalizer(fiber: Fiber, close: (exit: Exit) => unknown): void {
  const order = fiber.scheduler.acquired++;
  const owner = fiber.serving;
  for (let each = owner; each !== undefined; each = each.outer) each.binding.acquires = true;
  (fiber.finalizers ??= []).push({ close, handlers: fiber.handlers, owner, order });
}

/**
 * Runs one finalizer, which is told `failure` if the outcome is a value that stands for one. Told of
 * a success, it is a commit. It has no caller to catch a typed failure, so that is a defect too.
 */
export function finalize(
  fiber: Fiber,
  close: (exit: Exit) => unknown,
  outcome: unknown,
  failure: Halt | undefined,
  after: (outcome: unknown) => unknown,
): unknown {
  if (fiber.scheduler.crashed) return after(outcome);
  const exit = exitOf(isHalt(outcome) ? outcome : failure ?? outcome);
  const committed = exit.tag === "Success" ? fiber.scheduler.commits.begin(fiber) : undefined;
  return fiber.masked(control(() => stepResult(close(exit))), (closed: unknown) => {
    committed?.();
    if (isHalt(closed) && closed.a.tag === "Failure") {
      const cause = closed.a.error;
      const error = new Error("Cannot finish cleanup: a finalizer failed", { cause });
      closed = halt({ tag: "Defect", error });
    }
    return after(afterCleanup(fiber, outcome, closed));
  });
}

/**
 * Releases everything above `scope`, newest first, then goes on with `outcome` or what replaced it.
 * A resource that an abandoned operation still uses is released after that.
 */
export function closeScope(fiber: Fiber, scope: number, outcome: unknown, failure?: Halt): unknown {
  if (fiber.held <= scope) return outcome;
  const next = (outcome: unknown) => closeScope(fiber, scope, outcome, failure);
  const work = stillUsing(fiber, fiber.finalizers!.at(-1)!);
  if (work !== undefined) {
    const waited = (trouble: unknown) => next(afterCleanup(fiber, outcome, trouble));
    return fiber.masked(control(waitFor, work), waited);
  }

  const { close, handlers, owner } = fiber.finalizers!.pop()!;
  for (let each = owner; each !== undefined; each = each.outer) {
    if (each.operation === undefined) each.binding.released = true;
  }
  const current = fiber.handlers;
  fiber.handlers = handlers;
  return finalize(fiber, close, outcome, failure, (outcome) => {
    fiber.handlers = current;
    return next(outcome);
  });
}

/** Releases resources that were taken from another fiber, on one that holds none, and yields as `closeScope`. */
export function release(finalizers: Finalizer[] | undefined, outcome: unknown): Untyped {
  return control((fiber) => {
    fiber.finalizers = finalizers;
    return closeScope(fiber, 0, outcome);
  });
}

/**
 * A unit that releases what is acquired inside it. Any of that may be a transaction, so a failure
 * that releases something also undoes the unit. It begins when it is made, and is its own frame.
 */
export class Scope extends Unit implements Frame {
  declare readonly position: number;
  declare private hadResources: boolean;

  constructor(fiber: Fiber) {
    super(fiber.unit);
    this.position = fiber.held;
    this.hadResources = false;
    fiber.unit = this;
  }

  resume(value: unknown, fiber: Fiber): unknown {
    if (this.hasResources(fiber)) return this.release(value, fiber);
    this.leave(value, fiber);
    return value;
  }

  unwind(halted: Halt, fiber: Fiber): unknown {
    return this.resume(halted, fiber);
  }

  leave(outcome: unknown, fiber: Fiber): void {
    const failure = this.hadResources ? this.failureIn(outcome, fiber) : undefined;
    if (failure !== undefined) this.undo(failure);
    this.end(fiber);
  }

  hasResources(fiber: Fiber): boolean {
    return fiber.held > this.position;
  }

  /** Comes back to this frame with the scope empty. */
  release(outcome: unknown, fiber: Fiber): unknown {
    const failure = this.failureIn(outcome, fiber);
    if (this.holds && this.changed === "held") this.changed = failure ? undefined : "saved";
    this.stands ||= this.holds && failure === undefined;
    this.holds = false;
    this.hadResources = true;
    fiber.stack.push(this);
    return closeScope(fiber, this.position, outcome, failure);
  }

  /**
   * What to go on with if the scope's resources are to outlast it, because `value` still reads from
   * them or because they are to be committed with the whole run. Otherwise undefined.
   */
  lend(value: unknown, fiber: Fiber): { readonly value: unknown } | undefined {
    const lent = fiber.scheduler.host.lend?.(value, fiber, this.position);
    if (lent !== undefined) return { value: lent };
    return this.failureIn(value, fiber) === undefined && this.lasts ? { value } : undefined;
  }
}

/** Runs `program` in a scope of its own. */
export function scoped(fiber: Fiber, program: unknown): unknown {
  fiber.stack.push(new Scope(fiber));
  return program;
}
