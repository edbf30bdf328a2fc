/** Finalizers: last in, first out, exactly once, and never interrupted. */
import type { Fiber } from "./fiber.ts";
import { control, exitOf, type Frame, type Halt, halt, isHalt } from "./instruction.ts";
import type { Binding } from "./perform.ts";
import type { Exit } from "./types.ts";

export interface Finalizer {
  readonly close: (exit: Exit) => unknown;
  /** The handlers in force at acquisition, which `close` runs against. */
  readonly handlers: Binding | undefined;
  readonly order: number;
}

/** Adds `close` to the innermost open scope. */
export function addFinalizer(fiber: Fiber, close: (exit: Exit) => unknown): void {
  const order = fiber.scheduler.acquired++;
  (fiber.finalizers ??= []).push({ close, handlers: fiber.handlers, order });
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
  after: (outcome: unknown) => unknown,
): unknown {
  return masked(fiber, control(() => close(exitOf(outcome))), (closed: unknown) => {
    if (isHalt(closed) && closed.a.tag === "Failure") {
      const cause = closed.a.error;
      const error = new Error("Cannot finish cleanup: a finalizer failed", { cause });
      closed = halt({ tag: "Defect", error });
    }
    return after(afterCleanup(fiber, outcome, closed));
  });
}

/** Releases everything above `scope`, newest first, then goes on with `outcome` or what replaced it. */
export function closeScope(fiber: Fiber, scope: number, outcome: unknown): unknown {
  if (openScope(fiber) <= scope) return outcome;
  const { close, handlers } = fiber.finalizers!.pop()!;
  const current = fiber.handlers;
  fiber.handlers = handlers;
  return finalize(fiber, close, outcome, (outcome) => {
    fiber.handlers = current;
    return closeScope(fiber, scope, outcome);
  });
}

/** A frame that closes the scope opened now, however the program above it ends. */
export function scopeFrame(fiber: Fiber): Frame {
  const scope = openScope(fiber);
  const close = (outcome: unknown | Halt) => closeScope(fiber, scope, outcome);
  return { resume: close, unwind: close };
}
