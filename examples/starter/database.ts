import { Async, Config, fn, type Handler, provide, Resource, Secret } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { perApp } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import type { Pool } from "pg";
import { migrations } from "./migrations.ts";
import { openPool, openQueue } from "./postgres.ts";
import { Settings } from "./settings.ts";

const sqlite = (path: string) =>
  Resource.acquire(() => Sql.sqlite(path), (handler) => handler[Symbol.dispose]());

const migrated = fn(function* (handler: Handler<Sql>) {
  yield* provide(handler)(Sql.migrate(migrations));
  return handler;
});

/** The pool that `database` has opened, which `queue` shares. */
let pool: Pool | undefined;

/** Opens when the app starts: PostgreSQL if `DATABASE_URL` is set, and otherwise a SQLite file. */
export const database = perApp(Sql.spec, function* () {
  const { DATABASE_URL, DENO_DEPLOY } = yield* Config.read(
    Schema.pick(Settings, "DATABASE_URL", "DENO_DEPLOY"),
  );
  if (DATABASE_URL) {
    pool = yield* openPool(DATABASE_URL);
    return yield* migrated(Sql.postgres(pool));
  }
  if (DENO_DEPLOY) {
    throw new Error(
      "Deno Deploy does not keep files, so SQLite would lose your data. " +
        "Assign a PostgreSQL database to the app, which sets DATABASE_URL.",
    );
  }
  yield* Async.await(() => Deno.mkdir("data", { recursive: true, mode: 0o700 }));
  return yield* migrated(yield* sqlite("data/app.db"));
});

/** Keeps jobs and workflows in the same database. List it after `database`. */
export const queue = perApp(Jobs.spec, function* () {
  return pool ? yield* openQueue(pool) : Jobs.sqlite();
});

/**
 * Deno Deploy stops an instance that has no requests. This wakes one, so that a delayed job, a retry
 * or a sleeping workflow is at most five minutes late.
 */
export const sweep = job("sweep", { cron: "*/5 * * * *", timeoutMs: 240_000 }, () => Jobs.runDue());

const TestSettings = Schema.Struct({ TEST_DATABASE_URL: Schema.optional(Schema.Secret) });

/**
 * For tests. Each `app.with(emptyDatabase)` gets a database of its own: in memory, or on the
 * PostgreSQL server that `TEST_DATABASE_URL` names. There it is made first and dropped afterwards.
 */
export const emptyDatabase = perApp(Sql.spec, function* () {
  const { TEST_DATABASE_URL } = yield* Config.read(TestSettings);
  if (!TEST_DATABASE_URL) return yield* migrated(yield* sqlite(":memory:"));
  const onServer = provide(Sql.postgres(yield* openPool(TEST_DATABASE_URL)));
  const name = `test_${crypto.randomUUID().replaceAll("-", "")}`;
  yield* Resource.acquire(
    () => onServer(Sql.run(sql`create database ${sql.id(name)}`)),
    () => onServer(Sql.run(sql`drop database ${sql.id(name)}`)),
  );
  const url = new URL(TEST_DATABASE_URL.reveal());
  url.pathname = name;
  return yield* migrated(Sql.postgres(yield* openPool(Secret.of(url.href))));
});

/** For tests. Its jobs and workflows wait for `app.run(Jobs.runDue())`. */
export const emptyQueue = perApp(Jobs.spec, () => Jobs.manual());
