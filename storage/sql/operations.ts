/**
 * What a `Sql` handler is asked. Arguments and answers are plain data, so they can be recorded and
 * replayed. `store/sql.ts` calls some of these by name, since it cannot import them.
 */
import { operation, type Untyped } from "../../runtime/kernel.ts";

/** SQL with `$1`, `$2` and so on in place of its values. SQLite also takes `?`. */
export interface Statement {
  readonly text: string;
  readonly values: readonly unknown[];
  /** Asks for each row as an array of the driver's own values, for a library that converts them. */
  readonly raw?: boolean;
}

/** What is wanted of a statement: every row, the first row, or `{ changes }`. */
export type Wanted = "rows" | "first" | "run";

/** @internal */
export type Isolation = "read committed" | "repeatable read" | "serializable";

export interface Beginning {
  readonly isolation?: Isolation;
  /** It waits for any other migration of the database, and has no time limit. */
  readonly migration?: boolean;
}

/** Whether a statement or a commit wrote depends on the database's answer, so the handler says. */
const ask = (name: string, role?: "boundary" | "release") =>
  operation("Sql", name, true, "reported", role);

export const op: Readonly<Record<Wanted, (statement: Statement) => Untyped>> & {
  /** Begins the fiber's transaction. If it does not end in a commit, `rollback` must follow. */
  readonly begin: (beginning: Beginning) => Untyped;
  readonly commit: () => Untyped;
  /** Yields whether a conflict with another transaction had spoiled this one. */
  readonly rollback: () => Untyped;
  /** Runs a script of `create … if not exists`, unless it has been run on this database. */
  readonly ensure: (script: string) => Untyped;
  /** Waits for other migrations, before one that has no transaction. `unlock` must follow. */
  readonly lock: () => Untyped;
  readonly unlock: () => Untyped;
  readonly dialect: () => Untyped;
} = {
  rows: ask("rows"),
  first: ask("first"),
  run: ask("run"),
  begin: ask("begin", "boundary"),
  commit: ask("commit", "boundary"),
  rollback: ask("rollback", "release"),
  ensure: operation("Sql", "ensure", true, "local"),
  lock: ask("lock", "boundary"),
  unlock: ask("unlock", "release"),
  dialect: operation("Sql", "dialect", false, "local"),
};
