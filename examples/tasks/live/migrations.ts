import { fn, gen, pipe, provide } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";

/** A database from before there was a list of migrations has these tables already. */
const tables = gen(function* () {
  const [serial, flag, strict] = (yield* Sql.dialect()) === "sqlite"
    ? [sql`integer primary key autoincrement`, sql`integer`, sql`strict`]
    : [sql`bigint primary key generated always as identity`, sql`boolean`, sql``];
  yield* Sql.run(sql`
    create table if not exists users (
      id text primary key,
      email text not null unique,
      password_hash text not null
    ) ${strict};
    create table if not exists tasks (
      id ${serial},
      owner text not null references users on delete cascade,
      title text not null,
      folded_title text not null,
      done ${flag} not null default false
    ) ${strict};
    create index if not exists tasks_by_owner on tasks (owner, id);
    create table if not exists api_tokens (
      owner text primary key references users on delete cascade,
      token_hash text not null unique
    ) ${strict}`);
});

/** Append to the list, and never edit what has shipped. */
const migrations = [
  { name: "tables", up: tables },
  { name: "repeats", up: sql`alter table tasks add repeat_id text` },
];

/** Brings a database up to date, and yields its handler. */
export const migrated = fn(function* (database: ReturnType<typeof Sql.postgres>) {
  yield* pipe(Sql.migrate(migrations), provide(database));
  return database;
});
