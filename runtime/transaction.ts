/**
 * The transaction that a fiber is in. It belongs to the fiber and not to its handlers, so branches
 * and handlers' own programs are inside it too. `sql/` begins and ends it.
 */
import type { Fiber } from "./fiber.ts";
import { control, type Frame, type Untyped } from "./instruction.ts";
import type { Binding } from "./perform.ts";

/** One `Sql.transaction`, and a link in the list of those around it. */
export interface Transaction {
  readonly outer: Transaction | undefined;
  /** Set once it has begun to commit or to roll back. */
  ended: boolean;
  /** Set once a deadline has left work behind in it. */
  timedOut?: boolean;
  /** What `afterCommit` has put off, each with the handlers that were in force. */
  readonly waiting: { readonly program: unknown; readonly handlers: Binding | undefined }[];
}

/** Throws for work that has outlived its transaction, which must not go on outside it. */
export function checkOpen(fiber: Fiber, action: string): void {
  for (let each = fiber.transaction; each !== undefined; each = each.outer) {
    if (each.ended) throw new Error(`Cannot ${action}: its transaction has ended`);
  }
}

/**
 * Runs `program` now or, inside a transaction, after the outermost one has committed. Programs that
 * were put off run in order and cannot be interrupted, and their errors are only reported. They are
 * dropped if their transaction or savepoint rolls back, or if the result of the commit is unknown.
 */
export function afterCommit(program: unknown): Untyped {
  return control((fiber) => {
    if (fiber.transaction === undefined) return program;
    checkOpen(fiber, "wait for a commit");
    fiber.transaction.waiting.push({ program, handlers: fiber.handlers });
  });
}

/**
 * Follows a write, which may stand even if it was cancelled or its answer was lost. Programs use it,
 * and not handlers, so that a replay knows as much.
 */
export const WROTE: Frame = {
  resume(value, fiber) {
    if (fiber.transaction === undefined) fiber.scheduler.committed = true;
    return value;
  },
  unwind(halted, fiber) {
    const { a: exit } = halted;
    const mayStand = exit.tag === "Cancelled" || Object(exit.error).uncertain === true;
    return mayStand ? WROTE.resume(halted, fiber) : halted;
  },
};

/** Notes that `fiber` is committing, until the result is called. */
export function beginCommit(fiber: Fiber): () => void {
  const [all, alarms] = [fiber.scheduler.committing ??= new Map(), new Set<Fiber>()];
  all.set(fiber, alarms);
  return () => {
    all.delete(fiber);
    // Afterwards, so that the result can first pass through any other timeouts around it.
    if (alarms.size > 0) queueMicrotask(() => alarms.forEach((alarm) => alarm.resume(undefined)));
  };
}

/**
 * Holds a timeout's `alarm` back while its program is committing. A commit cannot be stopped, and a
 * `Timeout` for one that succeeds would have the work retried.
 */
export function outlastCommit(alarm: Fiber): unknown {
  for (const [fiber, alarms] of alarm.scheduler.committing ?? []) {
    let each: Fiber | undefined = fiber;
    while (each !== undefined && each !== alarm.parent) each = each.parent;
    if (each === undefined) continue;
    alarms.add(alarm);
    return alarm.park(() => (alarms.delete(alarm), alarm.resume(undefined)));
  }
}

/** Has `undo` called if a transaction around the fiber's present place is rolled back. */
export function onRollback(fiber: Fiber, undo: () => void): void {
  for (let each: Fiber | undefined = fiber; each !== undefined; each = each.parent) {
    for (const frame of each.stack) if (typeof frame !== "function") frame.onRollback?.(undo);
  }
}
