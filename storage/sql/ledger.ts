/** The tables that say which migrations have run, and what their SQL was then. */
import { printError } from "../../runtime/support.ts";
import { type Sums, sumsOf } from "./checksums.ts";
import { ask } from "./query.ts";
import { type Fragment, sql } from "./template.ts";
import type { Dialect } from "./tokens.ts";

/** A table apart, so that the table of names stays as earlier releases read and write it. */
const SUMS = "typelang_migration_sums_v1";

interface Entry {
  readonly name: string;
  readonly up: unknown;
  readonly undo?: Fragment;
}

let developing = false;

/** Development mode calls this. From then on, the newest migration is redone after an edit. */
export function allowRedo(allowed = true): void {
  developing = allowed;
}

export class Ledger<Migration extends Entry> {
  readonly #sums: readonly Sums[];
  /** On PostgreSQL, where the tables were found, so that a new search path cannot hide them. */
  #schema: string | undefined;

  constructor(
    private readonly list: string,
    private readonly migrations: readonly Migration[],
    private readonly dialect: Dialect,
  ) {
    this.#sums = migrations.map(({ up }) => sumsOf(up, dialect));
  }

  /** Finds the tables, or makes them. */
  *open() {
    if (this.dialect === "postgres" && this.#schema === undefined) {
      const found: { name: string | null } = yield* ask(
        "first",
        sql`select coalesce((select nspname from pg_class c join pg_namespace n on n.oid = relnamespace
          where c.oid = to_regclass(quote_ident(${this.list}))), current_schema) as name`,
      );
      this.#schema = found.name ?? undefined;
    }
    yield* ask(
      "run",
      sql`create table if not exists ${this.#table(this.list)} (
          position integer primary key, name text not null unique, applied_at timestamptz not null);
        create table if not exists ${this.#table(SUMS)} (
          list text not null, name text not null, sum text not null, rest text not null,
          primary key (list, name))`,
    );
  }

  /**
   * Yields the first migration that has not run. It throws if one that has run was changed, unless
   * that one can be redone: it is then undone, and is the next.
   */
  *next() {
    const done: ({ name: string } & Record<keyof Sums, string | null>)[] = yield* ask(
      "rows",
      sql`select m.name, s.sum, s.rest from ${this.#table(this.list)} m
        left join ${this.#table(SUMS)} s on s.list = ${this.list} and s.name = m.name
        order by m.position`,
    );
    // The database may be ahead of this list, while an older release is still running.
    for (const [at, { name, sum, rest }] of done.slice(0, this.migrations.length).entries()) {
      const listed = this.migrations[at].name;
      if (name !== listed) {
        throw new Error(
          `Cannot migrate: migration ${at + 1} is "${listed}", but the database has run ` +
            `"${name}" there. Add new migrations at the end.`,
        );
      }
      const now = this.#sums[at];
      if (sum === now.sum && rest === now.rest) continue;
      if (sum && now.sum && sum !== now.sum) {
        yield* this.#undo(this.migrations[at], at === done.length - 1);
        return this.migrations[at];
      }
      if (sum !== null) {
        printError(
          `The migration "${name}" has other values or another program than when it ran, and is ` +
            "not run again. If that is an edit, put it in a new migration.",
        );
      }
      yield* this.#noteSum(at);
    }
    return this.migrations.at(done.length);
  }

  /** Only the user's own statement takes a migration back, since that may destroy data. */
  *#undo({ name, undo }: Migration, isNewest: boolean) {
    const refuse = (advice: string) =>
      new Error(`Cannot migrate: migration "${name}" was edited after it ran. ${advice}`);
    if (!developing || !isNewest) {
      throw refuse(
        "Put the change in a new migration. " +
          `To accept the edit without running it, delete its row from ${SUMS}.`,
      );
    }
    if (undo === undefined) {
      throw refuse(
        "To redo it, give it the SQL that takes it back, such as undo: sql`drop table …`. " +
          "If it has been deployed, put the change in a new migration.",
      );
    }
    printError(`Redoing the migration "${name}", which was edited`);
    yield* ask("run", undo);
    yield* ask("run", sql`delete from ${this.#table(this.list)} where name = ${name}`);
  }

  *note(migration: Migration) {
    const at = this.migrations.indexOf(migration);
    yield* this.#noteSum(at);
    yield* ask(
      "run",
      sql`insert into ${this.#table(this.list)}
        values (${at + 1}, ${migration.name}, current_timestamp) on conflict do nothing`,
    );
  }

  *#noteSum(at: number) {
    const { sum, rest } = this.#sums[at];
    const { name } = this.migrations[at];
    yield* ask(
      "run",
      sql`insert into ${this.#table(SUMS)} values (${this.list}, ${name}, ${sum}, ${rest})
        on conflict (list, name) do update set sum = excluded.sum, rest = excluded.rest`,
    );
  }

  #table(name: string): Fragment {
    return this.#schema === undefined ? sql.id(name) : sql.id(this.#schema, name);
  }
}
