/** Putting work off until a commit. */
import type { Fiber } from "./fiber.ts";
import { chain, control, isHalt, type Untyped } from "./instruction.ts";
import type { Deferred, Transaction } from "./unit.ts";

export function inTransaction(fiber: Fiber): boolean {
  return fiber.unit.transaction !== undefined;
}

/** Throws for work that has outlived its transaction, which must not go on outside it. */
export function checkOpen(fiber: Fiber, action: string): void {
  for (let each = fiber.unit.transaction; each !== undefined; each = each.unit.outer?.transaction) {
    if (each.ended) throw new Error(`Cannot ${action}: its transaction has ended`);
  }
}

/**
 * Runs `program` now or, inside a transaction, after the outermost one has committed. Programs that
 * were put off run in order and cannot be interrupted, and their errors are only reported. They are
 * dropped if a unit around them fails first, or if the result of the commit is unknown. Then
 * `undo` is called.
 */
export function afterCommit(program: unknown, undo?: Deferred["undo"]): Untyped {
  return control((fiber) => {
    if (!inTransaction(fiber)) return program;
    checkOpen(fiber, "wait for a commit");
    fiber.unit.defer({ until: "transaction", program, handlers: fiber.handlers, undo });
  });
}

/** Inside a transaction, runs `program` as the first part of the outermost one's commit. */
export function beforeCommit(program: unknown): Untyped {
  return control((fiber) => {
    fiber.unit.defer({ until: "prepared", program, handlers: fiber.handlers, undo: undefined });
  });
}

/** Leaves `program` for the run's own commit. If a unit around it fails first, `undo` is called. */
export function afterRun(fiber: Fiber, program: unknown, undo?: () => void): void {
  fiber.unit.defer({ until: "run", program, handlers: fiber.handlers, undo });
}

/** Runs, outside `transaction`, what was waiting for it to get this far. */
export function runWaiting(
  fiber: Fiber,
  transaction: Transaction,
  until: Deferred["until"],
): unknown {
  const { handlers, unit } = fiber;
  const waiting: Deferred[] = transaction.unit.take(until);
  const from = (index: number): unknown => {
    if (index === waiting.length) {
      fiber.handlers = handlers;
      fiber.unit = unit;
      return undefined;
    }
    const next = (outcome: unknown) => {
      if (isHalt(outcome) && outcome.a.tag !== "Cancelled") {
        const message = "Cannot finish what was waiting for a commit: the commit itself stands";
        fiber.scheduler.host.report(new Error(message, { cause: outcome.a.error }));
      }
      return from(index + 1);
    };
    fiber.handlers = waiting[index].handlers;
    return chain(waiting[index].program, { resume: next, unwind: next });
  };
  fiber.unit = transaction.unit.outer!;
  return from(0);
}
