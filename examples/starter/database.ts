import { Async, Config, fn, type Handler, provide, Resource, type Secret } from "@typelang/core";
import { perApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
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

/** For tests. Each `app.with(emptyDatabase)` gets a database of its own, in memory. */
export const emptyDatabase = perApp(Sql.spec, function* () {
  return yield* migrated(yield* sqlite(":memory:"));
});
