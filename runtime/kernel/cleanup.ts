import type { Fiber } from "./fiber.ts";
import { isHalt } from "./instruction.ts";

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
