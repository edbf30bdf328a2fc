import type { Capability, Exception, Handler, Needs, Program, Yields } from "../../runtime/mod.ts";
import type { AsProgram, StepOrGenerator } from "../../runtime/support.ts";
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
  /**
   * Yields every row.
   *
   * `query` may be a Kysely or Drizzle builder, whose rows keep their types. The library only
   * writes the SQL, so it needs no connection, and its queries join your transactions.
   *
   * For Drizzle, start from `new QueryBuilder()`, or for writes from `drizzle.mock()` or a proxy
   * driver. Its names, conversions and joins work, but relational queries (`db.query`) are refused.
   *
   * ```ts
   * import { Sql } from "@typelang/core/sql";
   * import { gt } from "drizzle-orm";
   * import { integer, pgTable, QueryBuilder, text } from "drizzle-orm/pg-core";
   *
   * const items = pgTable("items", { sku: text().primaryKey(), stock: integer().notNull() });
   * Sql.rows(new QueryBuilder().select().from(items).where(gt(items.stock, 0)));
   * ```
   *
   * For Kysely, give its dialect a `DummyDriver`. The result of `compile()` runs too, but has no
   * row type. Plugins that change results, such as `CamelCasePlugin`, do not see the rows.
   *
   * ```ts
   * import { Sql } from "@typelang/core/sql";
   * import * as k from "kysely";
   *
   * const kysely = new k.Kysely<{ items: { sku: string; stock: number } }>({
   *   dialect: {
   *     createAdapter: () => new k.PostgresAdapter(),
   *     createDriver: () => new k.DummyDriver(),
   *     createIntrospector: (db) => new k.PostgresIntrospector(db),
   *     createQueryCompiler: () => new k.PostgresQueryCompiler(),
   *   },
   * });
   * Sql.rows(kysely.selectFrom("items").select("sku").where("stock", "=", 0));
   * ```
   */
  rows<Q extends Query>(query: Q): SqlProgram<RowOf<Q>[]>;
  /**
   * Yields every row, decoded by `schema`. A row that does not fit is a defect. So are two columns
   * with one name, as `select *` gives for a join: rename one with `as`.
   */
  rows<A>(query: Query, schema: StandardSchema<A>): SqlProgram<A[]>;
  /** Yields the first row, or undefined if there is none. */
  first<Q extends Query>(query: Q): SqlProgram<RowOf<Q> | undefined>;
  /** Yields the first row decoded by `schema`, or undefined if there is none. */
  first<A>(query: Query, schema: StandardSchema<A>): SqlProgram<A | undefined>;
  /**
   * Yields how many rows were inserted, updated or deleted. With no values, it runs a script too.
   * All of its statements take effect, or none does.
   */
  run(query: Query): SqlProgram<{ readonly changes: number }>;
  /**
   * Inserts any number of rows, all of them or none. Their keys name the columns. `clause` follows
   * the values, as `on conflict do nothing` does.
   *
   * Pick the keys yourself from what a client sends. The list may be empty. It goes in statements
   * of up to 1,000 values, so list a row before those that refer to it.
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
   *
   * Only the outermost is retried, and an inner one cannot ask for stricter isolation. While one
   * branch is in a savepoint, the statements of the others wait, so it is a defect for it to wait
   * for them. A resource acquired inside is released before the commit.
   *
   * `set`, temporary tables, advisory locks, `listen` and SQLite's pragmas that change results last
   * as long as their transaction, also behind PgBouncer, and are refused outside one. On
   * PostgreSQL, prefer `set local` and `set_config(…, true)`: after the other forms, and after
   * `do`, the connection is replaced. If one of the database's routines uses such a form, every
   * statement is followed by a reset, or with a pool that has a hook such as `onConnect`, every
   * write by a new connection. A routine that another process adds is noticed within 5 seconds.
   * Put settings for every connection in the pool's `options`.
   */
  transaction<A, R>(program: Program<A, R>, options?: TransactionOptions): SqlProgram<A, R>;
  /** The same, for a generator function or a function that returns a program. */
  transaction<
    T extends Program<unknown, unknown> | Generator<Program<unknown, unknown>> | Asynchronous,
  >(
    program: () => StepOrGenerator<T>,
    options?: TransactionOptions,
  ): SqlProgram<Yields<AsProgram<T>>, Needs<AsProgram<T>>>;
  /**
   * Runs, in order, the migrations that this database has not had, and yields their names.
   *
   * It refuses to run inside a transaction. On SQLite, foreign keys are checked when a migration
   * ends and `on delete` actions do not run, so that a table can be rebuilt.
   *
   * SQL that was edited after it ran, beyond layout and comments, is refused. Values may differ
   * with no edit, as the time does, so a change in them is only written to standard error, once.
   * So is a change in the templates that are written in the body of a program's `gen`.
   *
   * The table `typelang_migrations_v1` has the columns `position`, `name` and `applied_at`.
   * `typelang_migration_sums_v1` has `list`, `name`, and SHA-256 hashes of the SQL in `sum` and of
   * the values or the program in `rest`. To accept an edit without running it, delete its row there.
   */
  migrate<M extends Migration<unknown>>(
    migrations: readonly M[],
    options?: MigrateOptions,
  ): SqlProgram<string[], M extends Migration<never> ? never : Needs<M["up"]>>;
  /** Yields which engine answers, for the few statements that the two spell differently. */
  dialect(): Program<"sqlite" | "postgres", Sql>;
  /**
   * Uses a SQLite file, or `":memory:"`, which is opened when first used. A file is closed with the
   * app that has this handler, or by `using`. Memory lasts as long as the handler.
   *
   * It turns on foreign keys and the write-ahead log, and syncs each commit. Reads go on during a
   * write, except in memory. For a file per tenant, call this in a `handlers` function: a handler
   * that is given only once closes with its request, and one that you keep stays open. Jobs work on
   * one file, so if tenants have jobs, make an app for each with `app.with`.
   *
   * Writers that arrive together share one sync, and one's failure is only its own. A transaction
   * shares if it only runs up to 64 small statements and enqueues jobs. One that goes on to wait,
   * log or call out gets a commit of its own. Its statements so far are then repeated, and if they
   * answer otherwise, as `random()` does, it runs again as after a conflict. Nothing is shared with
   * `retries`, or in a database that has a deferred foreign key or another attached.
   * Outside a transaction, `last_insert_rowid()` and `changes()` are refused, since they could tell
   * of another request's write.
   *
   * A `timestamp`, `timestamptz` or `datetime` column holds text in one form, as in
   * `2031-02-03T04:05:06.000Z`. What you write to it or compare with it is brought to that form, and
   * a number or a cast to such a type is refused. A `text` column is compared rightly with the clock,
   * though without its index, but as text with a `Date`.
   *
   * When the file is opened, and after its schema changes, these columns are read through. Times in
   * another form are converted in one transaction, along with the defaults, checks, indexes, views
   * and triggers that make or compare them. No trigger fires. If two rows would then break a key,
   * nothing changes, and statements fail with the column's name. A read-only file stays as it is:
   * its times are compared without an index, and sorted as text.
   */
  sqlite(path: string, options?: EngineOptions): Handler<Sql> & Disposable;
  /**
   * Uses PostgreSQL through your `pg` pool, which stays yours to end.
   *
   * Statements run in the time zone UTC. The connection of a cancelled statement is closed. When
   * every connection is busy, statements queue inside `Sql`, so the pool's `waitingCount` misses
   * some, and its other users still get their turn. A wait ends when nobody has got a connection
   * for `waitMs`.
   */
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
