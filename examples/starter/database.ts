import { Async, Config, fn, type Handler, provide, Resource, Secret } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { perApp } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { migrations } from "./migrations.ts";
import { Settings } from "./settings.ts";

const sqlite = (path: string) =>
  Resource.acquire(() => Sql.sqlite(path), (handler) => handler[Symbol.dispose]());

const postgres = fn(function* (url: Secret) {
  const { default: pg } = yield* Async.await(() => import("pg"));
  const pool = yield* Resource.acquire(
    () => new pg.Pool({ connectionString: url.reveal() }),
    (pool) => Async.await(() => pool.end()),
  );
  return Sql.postgres(pool);
});

const migrated = fn(function* (handler: Handler<Sql>) {
  yield* provide(handler)(Sql.migrate(migrations));
  return handler;
});

/** Opens when the app starts: PostgreSQL if `DATABASE_URL` is set, and otherwise a SQLite file. */
export const database = perApp(Sql.spec, function* () {
  const { DATABASE_URL, DENO_DEPLOY } = yield* Config.read(Settings);
  if (DATABASE_URL) return yield* migrated(yield* postgres(DATABASE_URL));
  if (DENO_DEPLOY) {
    throw new Error(
      "Deno Deploy does not keep files, so SQLite would lose your data. " +
        "Assign a PostgreSQL database to the app, which sets DATABASE_URL.",
    );
  }
  yield* Async.await(() => Deno.mkdir("data", { recursive: true, mode: 0o700 }));
  return yield* migrated(yield* sqlite("data/app.db"));
});

const TestSettings = Schema.Struct({ TEST_DATABASE_URL: Schema.optional(Schema.Secret) });

/**
 * For tests. Each `app.with(emptyDatabase)` gets a database of its own: in memory, or on the
 * PostgreSQL server that `TEST_DATABASE_URL` names. There it is made first and dropped afterwards.
 */
export const emptyDatabase = perApp(Sql.spec, function* () {
  const { TEST_DATABASE_URL } = yield* Config.read(TestSettings);
  if (!TEST_DATABASE_URL) return yield* migrated(yield* sqlite(":memory:"));
  const onServer = provide(yield* postgres(TEST_DATABASE_URL));
  const name = `test_${crypto.randomUUID().replaceAll("-", "")}`;
  yield* Resource.acquire(
    () => onServer(Sql.run(sql`create database ${sql.id(name)}`)),
    () => onServer(Sql.run(sql`drop database ${sql.id(name)}`)),
  );
  const url = new URL(TEST_DATABASE_URL.reveal());
  url.pathname = name;
  return yield* migrated(yield* postgres(Secret.of(url.href)));
});
