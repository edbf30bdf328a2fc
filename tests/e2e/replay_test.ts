import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { Async, Exception, pipe } from "@typelang/core";
import { createApp, json, route } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import pg from "pg";
import { replaysWithout } from "../tools/replay/accounts.ts";
import { faithful, rig } from "../tools/replay/rig.ts";
import { PostgresServer } from "../support/postgres.ts";

Deno.test("a visit recorded on PostgreSQL replays with it stopped, and holds no secret", async () => {
  await using server = await PostgresServer.start();
  const pool = new pg.Pool({ connectionString: server.url });
  await replaysWithout(() => Sql.postgres(pool), () => pool.end().then(() => server.stop()));
});

Deno.test("pg's own results and errors replay", async () => {
  await using server = await PostgresServer.start();
  const pool = new pg.Pool({ connectionString: server.url });
  const { recorder, record } = rig();
  const asking = route("GET /", function* () {
    const { rows, rowCount, fields } = yield* Async.await(() =>
      pool.query("select n, 'hi'::bytea as b, now() as at from generate_series(1, 300) n")
    );
    const code = yield* pipe(
      Async.await(() => pool.query("select 1 / 0"), (cause) => ({ tag: "Refused", cause })),
      Exception.catchAll(({ cause }) => cause instanceof pg.DatabaseError && cause.code),
    );
    const { n, b, at } = rows.at(-1);
    return json([rowCount, fields[1].name, n, b.toString("base64"), code, at.getTime() > 0]);
  });
  const app = createApp({ routes: [asking], middleware: [recorder] });
  const { file, body } = await record(app);
  await pool.end();
  await server.stop();
  equal(body, '[300,"b",300,"aGk=","22012",true]');
  deepEqual(await faithful(app, file), [200, body]);
});
