import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import pg from "pg";
import { Exception, par, stack } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import { PostgresServer } from "../support/postgres.ts";

Deno.test("a line that moves outlasts the pool's own time limit, and one that stands does not", async () => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const options = { connectionString: server.url, max: 2, connectionTimeoutMillis: 1_500 };
  const pool = held.adopt(new pg.Pool(options), (pool) => pool.end());
  const database = stack(Sql.postgres(pool, { onOutage() {} }), Exception.tryCatch());
  const naps = (count: number, seconds: number) =>
    par.map(Array(count).keys(), () => Sql.run(sql`select pg_sleep(${seconds})`));

  equal((await database.run(naps(80, 0.1))).tag, "Ok");
  const { tag, uncertain } = Object(Object(await database.run(naps(3, 20))).error);
  deepEqual([tag, uncertain], ["SqlUnavailable", false]);
});
