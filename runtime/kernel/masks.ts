/** Holding cancellation off, and what becomes of an outcome whose cleanup goes wrong. */
import type { Fiber } from "./fiber.ts";
import { isHalt } from "./instruction.ts";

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
