/** The ways in which a statement can fail that are no bug in it. */

/**
 * The database refused a row. The statement changed nothing.
 *
 * ```ts
 * import type { ConstraintViolation } from "@typelang/core/sql";
 *
 * const isTaken = (error: ConstraintViolation) => error.constraint === "users_email_key";
 * ```
 */
export interface ConstraintViolation {
  /** Its name in `catchTag` and `errors`. An app's default reply is 409, or 422 for a `value`. */
  readonly tag: "ConstraintViolation";
  /**
   * A primary key is `unique`. A `value` is one that does not fit its column's type. So are `NaN`
   * and text with a NUL. A type that could never work there is a defect instead.
   */
  readonly kind: "unique" | "foreignKey" | "notNull" | "check" | "value";
  /**
   * The constraint's name, such as `users_email_key`. SQLite has none for a foreign key. A unique
   * constraint with no name gets PostgreSQL's on both engines. SQLite names a check that has no
   * name by its expression.
   */
  readonly constraint: string | undefined;
  /** The start of the statement's text, with no values. It is `commit` for a deferred constraint. */
  readonly statement: string;
  /** The database's own words, for operators. */
  readonly message: string;
}

/**
 * The database gave up on a transaction because of another. Running it again may work.
 *
 * ```ts
 * import { problem } from "@typelang/core/server";
 * import type { TransactionConflict } from "@typelang/core/sql";
 *
 * const errors = { TransactionConflict: (_: TransactionConflict) => problem(409) };
 * ```
 */
export interface TransactionConflict {
  /** Its name in `catchTag` and `errors`. An app's default reply is 503. */
  readonly tag: "TransactionConflict";
  /** The database's own words, for operators. */
  readonly message: string;
}

/**
 * The database is down, too busy or too slow.
 *
 * ```ts
 * import type { SqlUnavailable } from "@typelang/core/sql";
 *
 * const advice = (error: SqlUnavailable) => error.uncertain ? "Check your orders" : "Try again";
 * ```
 */
export interface SqlUnavailable {
  /** Its name in `catchTag` and `errors`. An app's default reply is 503. */
  readonly tag: "SqlUnavailable";
  /** What went wrong, for operators. */
  readonly message: string;
  /** True if the answer to a commit was lost, so the work may be saved. Otherwise it is not. */
  readonly uncertain: boolean;
}

/**
 * What any statement or transaction may fail with.
 *
 * ```ts
 * import type { Eff, Exception } from "@typelang/core";
 * import { Sql, sql, type SqlError } from "@typelang/core/sql";
 *
 * const empty: Eff<unknown, Sql | Exception<SqlError>> = Sql.run(sql`delete from carts`);
 * ```
 */
export type SqlError = ConstraintViolation | TransactionConflict | SqlUnavailable;

export function violation(
  kind: ConstraintViolation["kind"],
  constraint: string | undefined,
  message: string,
  text: string,
): ConstraintViolation {
  return { tag: "ConstraintViolation", kind, constraint, statement: shown(text), message };
}

export function unavailable(engine: string, reason: string, uncertain = false): SqlUnavailable {
  return { tag: "SqlUnavailable", message: `Cannot use ${engine}: ${reason}`, uncertain };
}

/** The defect for a statement that is wrong. It shows the text, and never the values. */
export function mistake(text: string, reason: string): Error {
  return new Error(`Cannot run the statement \`${shown(text)}\`: ${reason}`);
}

function shown(text: string): string {
  const line = text.trim().replace(/\s+/g, " ");
  return line.length > 200 ? `${line.slice(0, 200)}…` : line;
}
