import pg from "pg";
import { PgBoss } from "pg-boss";
import { Jobs } from "@typelang/core/jobs";
import { Sql } from "@typelang/core/sql";
import { workflowContract } from "../storage/jobs/workflow/contract.ts";
import { PostgresServer } from "../support/postgres.ts";

Deno.test("workflows keep their contract on PostgreSQL", async (t) => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const pool = held.adopt(new pg.Pool({ connectionString: server.url }), (pool) => pool.end());
  const boss = new PgBoss(server.url).on("error", () => {});
  held.adopt(await boss.start(), () => boss.stop());
  await workflowContract(t, () => [Sql.postgres(pool), Jobs.pgBoss(boss, { pollMs: 20 })]);
});
