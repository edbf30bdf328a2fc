/** The PostgreSQL drivers. They are loaded only when there is such a database. */
import { Async, fn, Resource, type Secret } from "@typelang/core";
import { Jobs } from "@typelang/core/jobs";
import type { Pool } from "pg";

/** Deno Deploy's database may allow only five, and `Topics.postgres` takes one beside the pool. */
const CONNECTIONS = 4;

/** A driver's error holds its whole client, which does not belong in a log. */
const report = (driver: string) => (error: Error) =>
  console.error("%s", `${driver}: ${error.message}`.replace(/\s+/g, " "));

export const openPool = fn(function* (url: Secret) {
  const { default: pg } = yield* Async.await(() => import("pg"));
  const options = { connectionString: url.reveal(), max: CONNECTIONS };
  return yield* Resource.acquire(
    () => new pg.Pool(options).on("error", report("PostgreSQL")),
    (pool) => Async.await(() => pool.end()),
  );
});

/** pg-boss only makes the tables, so it needs no connections or upkeep of its own. */
export const openQueue = fn(function* (pool: Pool) {
  const { PgBoss } = yield* Async.await(() => import("pg-boss"));
  const db = { executeSql: (text: string, values?: unknown[]) => pool.query(text, values) };
  const options = { db, supervise: false, schedule: false, registerInstance: false };
  const boss = yield* Resource.acquire(
    () => new PgBoss(options).on("error", report("pg-boss")),
    (boss) => Async.await(() => boss.stop()),
  );
  // Of two instances that make the tables at once, one may fail the first time.
  yield* Async.await(() => boss.start({ attempts: 3 }));
  return Jobs.pgBoss(boss);
});
