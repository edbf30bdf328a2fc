import { Async, Resource } from "@typelang/core";
import { Jobs } from "@typelang/core/jobs";
import { perApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { Store, Topics } from "@typelang/core/store";
import { migrated } from "./migrations.ts";

/** Keeps everything in `folder`, for one process. */
export function onSqlite(folder: string) {
  const database = perApp(Sql.spec, function* () {
    yield* Async.await(() => Deno.mkdir(folder, { recursive: true, mode: 0o700 }));
    return yield* migrated(Sql.sqlite(`${folder}/tasks.db`));
  });
  const store = perApp(Store.spec, function* () {
    const open = () => Async.await(() => Deno.openKv(`${folder}/sessions.db`));
    return Store.kv(yield* Resource.acquire(open));
  });
  return [database, store, Topics.memory(), Jobs.sqlite()] as const;
}
