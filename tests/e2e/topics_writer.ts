/** Publishes inside a transaction on a SQLite file, and is killed as soon as that has committed. */
import pg from "pg";
import { createClient } from "redis";
import { Schema } from "@typelang/core/schema";
import { createApp } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { topic, Topics } from "@typelang/core/store";
import { Async } from "@typelang/core";
import { afterCommit, control } from "../../runtime/kernel.ts";

const [url, file, lingerMs] = Deno.args;
const topics = url.startsWith("redis")
  ? Topics.redis(await createClient({ url }).connect(), { timeoutMs: 30_000 })
  : Topics.postgres(new pg.Pool({ connectionString: url }), { timeoutMs: 30_000 });
const app = createApp({ routes: [], handlers: [Sql.sqlite(file), topics] });
await app.run(Sql.transaction(function* () {
  yield* afterCommit(control(() => Deno.kill(Deno.pid, "SIGKILL")));
  yield* topic("said", Schema.String).publish("crash", "never sent");
  yield* Async.sleep(Number(lingerMs));
  yield* Sql.run(sql`create table committed (n integer)`);
}));
