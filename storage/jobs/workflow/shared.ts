/** Runs that ask the same of the database in one turn of the event loop share a statement. */
import {
  type Binding,
  chain,
  control,
  Fiber,
  findHandler,
  type Host,
  inNoTime,
  inTransaction,
  isHalt,
  nextTurn,
  Scheduler,
} from "../../../runtime/kernel.ts";
import type { Program } from "../../../runtime/mod.ts";

/** It bounds how many texts each statement has. */
const MOST_ITEMS = 32;

interface Waiter<Item> {
  readonly item: Item;
  readonly fiber: Fiber;
  left?: boolean;
}

/**
 * Makes a function of one item from `statement`, which takes several and yields a result for each.
 * If it fails, each goes again by itself. So it must be safe to send twice.
 */
export function shared<Item, A>(
  statement: (items: readonly Item[]) => Program<A[]>,
): (item: Item) => Program<A> {
  /** By database, those that the next statement is for. */
  const gathering = new WeakMap<object, Waiter<Item>[]>();
  const alone = (item: Item) => chain(statement([item]), ([result]: A[]) => result);

  const send = (waiters: readonly Waiter<Item>[], database: Binding, host: Host) => {
    const answer = (outcome: unknown) => {
      for (const [at, { item, fiber, left }] of waiters.entries()) {
        if (!left) fiber.resume(isHalt(outcome) ? alone(item) : (outcome as A[])[at]);
      }
    };
    if (waiters.length < 2) return waiters[0]?.fiber.resume(alone(waiters[0].item));
    // It has a fiber of its own, so that no waiter's cancellation reaches the others.
    const own = new Scheduler({ report: (error) => host.report(error) });
    new Fiber(own, database, answer).resume(statement(waiters.map(({ item }) => item)));
  };

  // A virtual clock must not run on during the wait, as if there were nothing to do.
  return (item) =>
    inNoTime(control((fiber) => {
      const database = findHandler(fiber, "Sql");
      const isOwn = fiber.observer !== undefined || inTransaction(fiber);
      if (isOwn || database === undefined || database.released) return alone(item);
      const { operations } = database;
      let waiters = gathering.get(operations);
      if (waiters === undefined || waiters.length === MOST_ITEMS) {
        const all: Waiter<Item>[] = waiters = [];
        gathering.set(operations, all);
        nextTurn(() => {
          if (gathering.get(operations) === all) gathering.delete(operations);
          send(all.filter(({ left }) => !left), database, fiber.scheduler.host);
        });
      }
      const waiter: Waiter<Item> = { item, fiber };
      waiters.push(waiter);
      return fiber.park(() => {
        waiter.left = true;
        fiber.resume(undefined);
      });
    }));
}

/** `($1, $2), ($3, $4)`, from `row`'s text for each of `count` items that have `width` values. */
export function repeated(
  count: number,
  width: number,
  separator: string,
  row: (places: string[]) => string,
): string {
  const places = (item: number) =>
    Array.from({ length: width }, (_, at) => `$${item * width + at + 1}`);
  return Array.from({ length: count }, (_, item) => `(${row(places(item))})`).join(separator);
}
