/** Migrations. Each one runs in a transaction that also notes that it has run. */
import { gen, type Program } from "../../runtime/mod.ts";
import { ask } from "./query.ts";
import { Fragment, sql } from "./template.ts";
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
}

/** @internal */
export interface MigrateOptions {
  /** Where this list is noted, if a database has several. The default is `typelang_migrations_v1`. */
  readonly table?: string;
}

export function migrate(
  migrations: readonly Migration<unknown>[],
  { table: tableName = "typelang_migrations_v1" }: MigrateOptions = {},
): Program<never> {
  const table = sql.id(tableName);
  const names = migrations.map(({ name }) => name);
  const bad = names.findIndex((name, at) => typeof name !== "string" || names.indexOf(name) < at);
  if (bad >= 0) {
    throw new TypeError(`Cannot migrate: migration ${bad + 1} needs a name of its own`);
  }

  // What has run is read again in each transaction, since another instance may be at work too.
  const applyNext = gen(function* () {
    yield* ask(
      "run",
      sql`create table if not exists ${table} (
        position integer primary key, name text not null unique, applied_at timestamptz not null)`,
    );
    const done: { name: string }[] = yield* ask(
      "rows",
      sql`select name from ${table} order by position`,
    );
    // The database may be ahead of this list, while an older release is still running.
    const at = done.findIndex(({ name }, at) => at < names.length && name !== names[at]);
    if (at >= 0) {
      throw new Error(
        `Cannot migrate: migration ${at + 1} is "${names[at]}", but the database has run ` +
          `"${done[at].name}" there. Add new migrations at the end.`,
      );
    }
    if (done.length >= names.length) return undefined;
    const { name, up } = migrations[done.length];
    yield* up instanceof Fragment ? ask("run", up) : up;
    yield* ask(
      "run",
      sql`insert into ${table} values (${done.length + 1}, ${name}, current_timestamp)`,
    );
    return name;
  });

  return gen(function* () {
    const applied: string[] = [];
    while (true) {
      const name: string | undefined = yield* transaction(applyNext, {
        isolation: "read committed",
        migration: true,
      });
      if (name === undefined) return applied;
      applied.push(name);
    }
  }) as Program<never>;
}
