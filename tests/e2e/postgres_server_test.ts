import { deepStrictEqual as deepEqual, rejects } from "node:assert/strict";
import pg from "pg";
import { PostgresServer } from "../support/postgres.ts";

async function query(url: string, text: string) {
  const client = new pg.Client(url);
  await client.connect();
  return await client.query(text).finally(() => client.end());
}

Deno.test("the tests' PostgreSQL refuses while stopped, and restarts with its data", async () => {
  await using server = await PostgresServer.start();
  await query(server.url, "create table notes as select 'é' as text");
  await server.stop();
  await rejects(query(server.url, "select 1"), /ECONNREFUSED/);
  await server.start();
  deepEqual((await query(server.url, "select * from notes")).rows, [{ text: "é" }]);
});
