import type { AsProgram, StepOrGenerator } from "../../runtime/kernel.ts";
import type { Capability, Exception, Handler, Needs, Program, Yields } from "../../runtime/mod.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import type { EngineOptions } from "./engine.ts";
import type { SqlError } from "./errors.ts";
import { insert, type NewRow } from "./insert.ts";
import { migrate, type MigrateOptions, type Migration } from "./migrate.ts";
import { type Isolation, op } from "./operations.ts";
import type { PostgresPool } from "./postgres/driver.ts";
import { postgres, type PostgresOptions } from "./postgres/engine.ts";
import { ask, type Query, type RowOf } from "./query.ts";
import { sqlite } from "./sqlite/engine.ts";
import type { Fragment } from "./template.ts";
import { transaction } from "./transaction.ts";

/** The need for a SQL database. */
export type Sql = Capability<"Sql">;

/** @internal */
export type SqlProgram<A, R = never> = Program<A, R | Sql | Exception<SqlError>>;

/**
 * What an `async` function gives. It is let in only to be refused with advice.
 * @internal
 */
export type Asynchronous = Promise<unknown> | AsyncGenerator<unknown>;

/** @internal */
export interface TransactionOptions {
  /** The default is `"serializable"`. On SQLite, every transaction is. */
  readonly isolation?: Isolation;
  /**
   * How many more times to run the outermost transaction after a conflict, whatever it has done. By
   * default it runs again by itself, unless it has done something that a rollback does not undo.
   */
  readonly retries?: number;
}

/** @internal */
export interface SqlMembers {
  /** Stands for the capability in types, and in `perApp`. */
  readonly spec: Sql;
  /** Yields every row. */
  rows<Q extends Query>(query: Q): SqlProgram<RowOf<Q>[]>;
  /** Yields every row, decoded by `schema`. A row that does not fit is a defect. */
  rows<A>(query: Query, schema: StandardSchema<A>): SqlProgram<A[]>;
  /** Yields the first row, or undefined if there is none. */
  first<Q extends Query>(query: Q): SqlProgram<RowOf<Q> | undefined>;
  /** Yields the first row decoded by `schema`, or undefined if there is none. */
  first<A>(query: Query, schema: StandardSchema<A>): SqlProgram<A | undefined>;
  /** Yields how many rows were inserted, updated or deleted. With no values, it runs a script too. */
  run(query: Query): SqlProgram<{ readonly changes: number }>;
  /**
   * Inserts any number of rows, all of them or none. Their keys name the columns. `clause` follows
   * the values, as `on conflict do nothing` does.
   */
  insert<Row extends NewRow<Row>>(
    table: string | Fragment,
    rows: Iterable<Row>,
    clause?: Fragment,
  ): SqlProgram<{ readonly changes: number }>;
  /**
   * Commits if `program` succeeds, and rolls back if it fails, throws, is cancelled, or yields an
   * error such as `err(…)` or `problem(409)`. Its branches
   * and the handlers it calls are inside it. Inside another transaction, it is a savepoint.
   */
  transaction<A, R>(program: Program<A, R>, options?: TransactionOptions): SqlProgram<A, R>;
  /** The same, for a generator function or a function that returns a program. */
  transaction<
    T extends Program<unknown, unknown> | Generator<Program<unknown, unknown>> | Asynchronous,
  >(
    program: () => StepOrGenerator<T>,
    options?: TransactionOptions,
  ): SqlProgram<Yields<AsProgram<T>>, Needs<AsProgram<T>>>;
  /** Runs, in order, the migrations that this database has not had, and yields their names. */
  migrate<M extends Migration<unknown>>(
    migrations: readonly M[],
    options?: MigrateOptions,
  ): SqlProgram<string[], M extends Migration<never> ? never : Needs<M["up"]>>;
  /** Yields which engine answers, for the few statements that the two spell differently. */
  dialect(): Program<"sqlite" | "postgres", Sql>;
  /**
   * Uses a SQLite file, or `":memory:"`, which is opened when first used. It is closed with the app
   * that has this handler, or by `using`.
   */
  sqlite(path: string, options?: EngineOptions): Handler<Sql> & Disposable;
  /** Uses PostgreSQL through your `pg` pool, which stays yours to end. */
  postgres(pool: PostgresPool, options?: PostgresOptions): Handler<Sql>;
}

/**
 * Statements and transactions, which behave alike on SQLite and on PostgreSQL. Outside a
 * transaction, each statement commits by itself.
 *
 * ```ts
 * import { Exception, gen, stack } from "@typelang/core";
 * import { Schema } from "@typelang/core/schema";
 * import { Sql, sql } from "@typelang/core/sql";
 *
 * const stocked = gen(function* () {
 *   yield* Sql.run(sql`create table items (sku text primary key, stock integer)`);
 *   yield* Sql.run(sql`insert into items values (${"tea"}, ${3})`);
 *   return yield* Sql.first(sql`select stock from items`, Schema.Struct({ stock: Schema.Number }));
 * });
 * using database = Sql.sqlite(":memory:");
 * await stack(database, Exception.tryCatch()).run(Sql.transaction(stocked));
 * // { tag: "Ok", value: { stock: 3 } }
 * ```
 */
export const Sql: SqlMembers = {
  spec: { capability: "Sql" } as Sql,
  rows: (query: Query, schema?: StandardSchema) => ask("rows", query, schema),
  first: (query: Query, schema?: StandardSchema) => ask("first", query, schema),
  run: (query) => ask("run", query),
  insert,
  transaction: (program: unknown, { isolation, retries }: TransactionOptions = {}) =>
    transaction(program, isolation === undefined ? {} : { isolation }, retries),
  migrate,
  dialect: () => op.dialect(),
  sqlite: sqlite as never,
  postgres: postgres as never,
};
