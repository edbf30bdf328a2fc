import { Async, Resource, type Secret } from "@typelang/core";
import { Jobs } from "@typelang/core/jobs";
import { perApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { Store, Topics } from "@typelang/core/store";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { migrated } from "./migrations.ts";

/** `Topics.postgres` takes one more, so a process has at most five. */
const CONNECTIONS = 4;

/** Keeps everything in one database, which any number of processes may share. */
export function onPostgres(url: Secret) {
  // `database` opens it, and is listed first.
  let pool: pg.Pool;
  const database = perApp(Sql.spec, function* () {
    pool = yield* Resource.acquire(
      () => new pg.Pool({ connectionString: url.reveal(), max: CONNECTIONS }),
      (pool) => Async.await(() => pool.end()),
    );
    return yield* migrated(Sql.postgres(pool));
  });
  const topics = perApp(Topics.spec, () => Topics.postgres(pool));
  const jobs = perApp(Jobs.spec, function* () {
    // pg-boss only makes the tables, so it needs no connections or upkeep of its own.
    const db = { executeSql: (text: string, values?: unknown[]) => pool.query(text, values) };
    const options = { db, supervise: false, schedule: false, registerInstance: false };
    const boss = yield* Resource.acquire(
      () => new PgBoss(options).on("error", ({ message }) => console.error("pg-boss:", message)),
      (boss) => Async.await(() => boss.stop()),
    );
    // Of two instances that make the tables at once, one may fail the first time.
    yield* Async.await(() => boss.start({ attempts: 3 }));
    return Jobs.pgBoss(boss);
  });
  return [database, Store.sql(), topics, jobs] as const;
}
