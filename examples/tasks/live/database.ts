/**
 * SQLite behind a capability, with a transaction for each request.
 *
 * SQLite has one writer at a time, and `node:sqlite` would block the whole process to wait for it.
 * So requests queue here for the one connection that writes. A request joins the queue at its first
 * write, and until then reads committed data from a second connection. That keeps slow uploads,
 * password hashing and event streams from holding anyone up.
 */
import { DatabaseSync, type SQLOutputValue } from "node:sqlite";
import { Async, defineInterface, type Handler, op, Resource } from "@typelang/core";
import { migrate } from "./migrations.ts";

export type Row = Readonly<Record<string, SQLOutputValue>>;
type Statement = (sql: string, values: readonly (string | number | null)[]) => readonly Row[];

export const Sql = defineInterface("Sql", {
  read: op<Statement>(),
  /** Begins the transaction, if it has not begun. A read that a write relies on must follow one. */
  write: op<Statement>(),
  /** Calls `action` once the request's writes are durable, and never if they are rolled back. */
  afterCommit: op<(action: () => void) => void>(),
});

export interface Database extends Disposable {
  /** Commits when the handled program, or the request, ends well. Otherwise it rolls back. */
  transaction(options?: { readonly readOnly?: boolean }): Handler<typeof Sql.spec, Async>;
}

interface Transaction {
  /** Resolves, when it is this transaction's turn, to the function that ends the turn. */
  turn?: Promise<() => void>;
  begun?: boolean;
  readonly afterCommit: (() => void)[];
}

export function openDatabase(path: string): Database {
  const writer = connect(path);
  const reader = new DatabaseSync(path, { readOnly: true });
  let lastTurn = Promise.resolve();

  function queue(): Promise<() => void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const turn = lastTurn.then(() => resolve);
    lastTurn = promise;
    return turn;
  }

  /** A cancelled request may still be in the queue, and must take its turn to pass it on. */
  async function end(transaction: Transaction, succeeded: boolean): Promise<void> {
    const passOn = await transaction.turn;
    try {
      if (succeeded && transaction.begun) {
        writer.exec("COMMIT");
        transaction.begun = false;
      }
    } finally {
      // The next in the queue starts only when this function has returned.
      passOn?.();
      // After some errors SQLite has rolled back by itself. Deno 2.5 does not say.
      if (transaction.begun && writer.isTransaction !== false) writer.exec("ROLLBACK");
    }
    if (succeeded) transaction.afterCommit.forEach((action) => action());
  }

  return {
    transaction: ({ readOnly = false } = {}) =>
      Sql.handlerWith({
        setup: () =>
          Resource.acquire(
            (): Transaction => ({ afterCommit: [] }),
            (transaction, exit) =>
              transaction.turn && Async.await(() => end(transaction, exit.tag === "Success")),
          ),
        operations: (transaction) => ({
          read: (sql, values) => (transaction.begun ? writer : reader).prepare(sql).all(...values),
          async write(sql, values, { signal }) {
            if (readOnly) throw new Error(`Cannot write in a read-only request: ${sql}`);
            await (transaction.turn ??= queue());
            signal.throwIfAborted();
            if (!transaction.begun) writer.exec("BEGIN IMMEDIATE");
            transaction.begun = true;
            return writer.prepare(sql).all(...values);
          },
          afterCommit: (action) => void transaction.afterCommit.push(action),
        }),
      }),
    [Symbol.dispose]() {
      reader.close();
      writer.close();
    },
  };
}

function connect(path: string): DatabaseSync {
  let database: DatabaseSync | undefined;
  try {
    database = new DatabaseSync(path);
    // With FULL, a commit is on the disk before its response is sent.
    database.exec(
      "PRAGMA busy_timeout = 1000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL",
    );
    migrate(database);
    return database;
  } catch (cause) {
    database?.close();
    throw new Error(`Cannot open ${path}: ${cause instanceof Error ? cause.message : cause}`);
  }
}
