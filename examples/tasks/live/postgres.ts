import { Async, Resource, type Secret } from "@typelang/core";
import { Jobs } from "@typelang/core/jobs";
import { perApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { Store, Topics } from "@typelang/core/store";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { migrated } from "./migrations.ts";

/** Keeps everything in one database, which any number of processes may share. */
export function onPostgres(url: Secret) {
  const pool = Resource.acquire(
    () => new pg.Pool({ connectionString: url.reveal() }),
    (pool) => Async.await(() => pool.end()),
  );
  const database = perApp(Sql.spec, function* () {
    return yield* migrated(Sql.postgres(yield* pool));
  });
  const topics = perApp(Topics.spec, function* () {
    return Topics.postgres(yield* pool);
  });
  const jobs = perApp(Jobs.spec, function* () {
    // Its register of instances would need `--allow-sys`.
    const options = { connectionString: url.reveal(), registerInstance: false };
    const boss = yield* Resource.acquire(
      () => new PgBoss(options).on("error", console.error),
      (boss) => Async.await(() => boss.stop()),
    );
    yield* Async.await(() => boss.start());
    return Jobs.pgBoss(boss);
  });
  return [database, Store.sql(), topics, jobs] as const;
}
