import { Sql } from "@typelang/core/sql";
import pg from "pg";
import { keepsOutcomeRules } from "../server/outcomes/rules.ts";
import { PostgresServer } from "../support/postgres.ts";

Deno.test("the rules of a request's outcome hold on PostgreSQL", async () => {
  await using server = await PostgresServer.start();
  const pool = new pg.Pool({ connectionString: server.url });
  try {
    await keepsOutcomeRules(Sql.postgres(pool, { onOutage() {} }), "postgres", 1_000);
  } finally {
    await pool.end();
  }
});
