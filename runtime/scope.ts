/** Finalizers: last in, first out, exactly once, and never interrupted. */
import { Fiber } from "./fiber.ts";
import { control, exitOf, type Frame, type Halt, halt, isHalt } from "./instruction.ts";
import type { Binding, Serving } from "./perform.ts";
import type { Exit } from "./types.ts";

export interface Finalizer {
  readonly close: (exit: Exit) => unknown;
  /** The handlers in force at acquisition, which `close` runs against. */
  readonly handlers: Binding | undefined;
  /** The handlers whose code acquired it. It is not closed while an operation of theirs runs. */
  readonly owner: Serving | undefined;
  readonly order: number;
}

/**
 * A part of a run that ends in a value even when it fails, as a route's error becomes a reply. The
 * scopes around it must still roll back.
 */
export interface Part {
  /** The failure, if any, that `value` stands for when a scope around this part ends in it. */
  failureBehind(value: unknown): { readonly halt: Halt } | undefined;
}

/** The failure behind the `outcome` of a scope that began when `before` was the latest part. */
export function hiddenFailure(
  fiber: Fiber,
  before: Part | undefined,
  outcome: unknown,
): Halt | undefined {
  if (fiber.part === before || isHalt(outcome)) return undefined;
  return fiber.part!.failureBehind(outcome)?.halt;
}

/** Adds `close` to the innermost open scope. */
export function addFinalizer(fiber: Fiber, close: (exit: Exit) => unknown): void {
  const order = fiber.scheduler.acquired++;
  const owner = fiber.serving;
  for (let each = owner; each !== undefined; each = each.outer) each.binding.acquires = true;
  (fiber.finalizers ??= []).push({ close, handlers: fiber.handlers, owner, order });
}

/** Opens a scope: whatever is acquired from now on lies above the position returned. */
export function openScope(fiber: Fiber): number {
  return fiber.finalizers?.length ?? 0;
}

/**
 * Runs `program` with cancellation held off, then `after` with its outcome before cancellation
 * can land. It takes effect at once, so a frame can clean up for a fiber that is already cancelled.
 */
export function masked(
  fiber: Fiber,
  program: unknown,
  after: (outcome: never) => unknown,
): unknown {
  const end = (outcome: unknown) => {
    fiber.masks--;
    return after(outcome as never);
  };
  fiber.masks++;
  fiber.stack.push({ resume: end, unwind: end });
  return program;
}

/** As `masked`, for work that is not cleanup, which a reply that is due need not wait for. */
export function shielded(
  fiber: Fiber,
  program: unknown,
  after: (outcome: never) => unknown,
): unknown {
  fiber.scheduler.shielded++;
  return masked(fiber, program, (outcome) => {
    fiber.scheduler.shielded--;
    return after(outcome);
  });
}

/**
 * The outcome of a program whose cleanup ended in `cleanup`. Trouble in the cleanup replaces a
 * success or a failure. A defect or a cancellation stands, and a later defect is reported.
 */
export function afterCleanup(fiber: Fiber, outcome: unknown, cleanup: unknown): unknown {
  if (!isHalt(cleanup)) return outcome;
  if (!isHalt(outcome) || outcome.a.tag === "Failure") return cleanup;
  if (cleanup.a.tag === "Defect") fiber.scheduler.host.report(cleanup.a.error);
  return outcome;
}

/** Runs one finalizer. It has no caller to catch a typed failure, so that is a defect too. */
export function finalize(
  fiber: Fiber,
  close: (exit: Exit) => unknown,
  outcome: unknown,
  hidden: Halt | undefined,
  after: (outcome: unknown) => unknown,
): unknown {
  const exit = exitOf(isHalt(outcome) ? outcome : hidden ?? outcome);
  return masked(fiber, control(() => close(exit)), (closed: unknown) => {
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
 * A resource that running work still uses is waited for. A scope that has failed leaves that wait to
 * a fiber of its own, so that a timeout is not late.
 */
export function closeScope(
  fiber: Fiber,
  scope: number,
  outcome: unknown,
  hidden?: Halt,
  patient = false,
): unknown {
  if (openScope(fiber) <= scope) return outcome;
  const next = (outcome: unknown) => closeScope(fiber, scope, outcome, hidden, patient);
  const { unfinished } = fiber.scheduler;
  const work = unfinished?.using(fiber.finalizers!.at(-1)!);
  if (work !== undefined) {
    const failure = isHalt(outcome) ? outcome : hidden;
    if (failure !== undefined && !patient) return closeBehind(fiber, scope, failure), outcome;
    const wait = control(() => unfinished!.wait(fiber, work));
    return masked(fiber, wait, (waited) => next(afterCleanup(fiber, outcome, waited)));
  }

  const { close, handlers, owner } = fiber.finalizers!.pop()!;
  for (let each = owner; each !== undefined; each = each.outer) {
    if (each.operation === undefined) each.binding.released = true;
  }
  const current = fiber.handlers;
  fiber.handlers = handlers;
  return finalize(fiber, close, outcome, hidden, (outcome) => {
    fiber.handlers = current;
    return next(outcome);
  });
}

/** It is not recorded: a replay has no running operations to wait for, and so makes no such fiber. */
function closeBehind(fiber: Fiber, scope: number, failure: Halt): void {
  const closer = new Fiber(fiber.scheduler, fiber.handlers, (closed) => {
    const exit = exitOf(closed);
    if (closed !== failure && exit.tag === "Defect") fiber.scheduler.host.report(exit.error);
    ended();
  });
  closer.parent = fiber;
  closer.observer = fiber.scheduler.simulator;
  closer.span = fiber.span;
  closer.transaction = fiber.transaction;
  closer.finalizers = fiber.finalizers!.splice(scope);
  const ended = fiber.unfinished().addFiber(fiber);
  closer.resume(control(() => closeScope(closer, 0, failure, undefined, true)));
}

/** A frame that closes the scope opened now, however the program above it ends. */
export function scopeFrame(fiber: Fiber): Frame {
  const scope = openScope(fiber);
  const { part } = fiber;
  const close = (outcome: unknown) =>
    closeScope(fiber, scope, outcome, hiddenFailure(fiber, part, outcome));
  return { resume: close, unwind: close };
}
