/** Migrations. Each one runs in a transaction that also notes that it has run, unless it asks not to. */
import { ensuring, gen, pipe, type Program } from "../../runtime/mod.ts";
import { Ledger } from "./ledger.ts";
import { op } from "./operations.ts";
import { INVALID_INDEX } from "./postgres/indexes.ts";
import { ask } from "./query.ts";
import { Fragment, sql } from "./template.ts";
import { type Dialect, readText, statementsOf } from "./text.ts";
import { transaction } from "./transaction.ts";

/**
 * One change to a database.
 *
 * ```ts
 * import { type Migration, sql } from "@typelang/core/sql";
 *
 * const items: Migration = { name: "items", up: sql`create table items (sku text primary key)` };
 * ```
 */
export interface Migration<R = never> {
  /** What the database remembers it by, so it must never change. */
  readonly name: string;
  /** One statement, several with no values, or a program. */
  readonly up: Fragment | Program<unknown, R>;
  /**
   * The SQL that takes it back. If the newest migration is edited, development mode runs this and
   * then `up` again. Nothing else ever runs it. By default an edited migration is refused.
   */
  readonly undo?: Fragment;
  /**
   * False for what cannot run in a transaction, such as `create index concurrently`. If it fails, it
   * runs again from the top, so each of its statements must be safe to repeat. The default is true.
   *
   * Its statements commit one by one, with no time limit, and an index that a failed attempt left
   * invalid is built again. On PostgreSQL it opens one connection beyond the pool, to keep other
   * instances out. On SQLite, two processes may both run it.
   */
  readonly transaction?: boolean;
}

/** @internal */
export interface MigrateOptions {
  /** Where this list is noted, if a database has several. The default is `typelang_migrations_v1`. */
  readonly table?: string;
}

export function migrate(
  migrations: readonly Migration<unknown>[],
  { table = "typelang_migrations_v1" }: MigrateOptions = {},
): Program<never> {
  sql.id(table);
  const names = migrations.map(({ name }) => name);
  const bad = names.findIndex((name, at) => typeof name !== "string" || names.indexOf(name) < at);
  if (bad >= 0) {
    throw new TypeError(`Cannot migrate: migration ${bad + 1} needs a name of its own`);
  }

  return gen(function* () {
    const dialect: Dialect = yield* op.dialect();
    const ledger = new Ledger(table, migrations, dialect);
    const applied: string[] = [];

    // What has run is read again in each turn, since another instance may be at work too.
    const inTransaction = gen(function* () {
      yield* ledger.open();
      const next = yield* ledger.next();
      if (next === undefined || next.transaction === false) return next;
      // It is noted first, since it may change the role or the search path.
      yield* ledger.note(next);
      yield* next.up instanceof Fragment ? ask("run", next.up) : next.up;
      return next;
    });
    const withoutTransaction = (migration: Migration<unknown>) =>
      gen(function* () {
        yield* op.lock();
        if ((yield* ledger.next()) !== migration) return;
        const { up } = migration;
        yield* up instanceof Fragment ? oneByOne(up, dialect) : up;
        yield* ledger.note(migration);
        applied.push(migration.name);
      });

    while (true) {
      const next = yield* transaction(inTransaction, {
        isolation: "read committed",
        migration: true,
      }) as Program<Migration<unknown> | undefined>;
      if (next === undefined) return applied;
      if (next.transaction !== false) applied.push(next.name);
      else yield* pipe(withoutTransaction(next), ensuring(() => op.unlock()));
    }
  }) as Program<never>;
}

/** Runs each statement by itself, since a script would be one transaction. */
function oneByOne(up: Fragment, dialect: Dialect): Program<void, unknown> {
  return gen(function* () {
    const { text, values } = Fragment.compile(up);
    if (values.length > 0) return yield* ask("run", up);
    for (const tokens of statementsOf(text, dialect)) {
      const statement = text.slice(tokens[0].start, tokens.at(-1)!.end);
      const [index] = dialect === "postgres" ? readText(statement, dialect).indexes : [];
      // An earlier attempt may have left an index that enforces nothing.
      const invalid: { name: string }[] = index === undefined
        ? []
        : yield* ask("rows", { sql: INVALID_INDEX, parameters: [index.name, index.table] });
      for (const { name } of invalid) {
        yield* ask("run", sql`drop index concurrently ${sql.unsafe(name)}`);
      }
      yield* ask("run", sql.unsafe(statement));
    }
  });
}
