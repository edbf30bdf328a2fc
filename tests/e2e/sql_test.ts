import { Sql } from "@typelang/core/sql";
import pg from "pg";
import { runsDrizzleOnPostgres, runsKysely } from "../storage/sql/builders.ts";
import { keepsSqlContract } from "../storage/sql/contract.ts";
import { runner } from "../storage/sql/rig.ts";
import { keepsStoreContract } from "../storage/sql/store_contract.ts";
import { PostgresServer } from "../support/postgres.ts";

Deno.test("PostgreSQL keeps the contracts of Sql and of the store", async (t) => {
  await using server = await PostgresServer.start();
  const pool = new pg.Pool({ connectionString: server.url, max: 5 });
  const fresh = async () => {
    await pool.query("drop schema public cascade; create schema public");
    return Sql.postgres(pool, { waitMs: 60_000 });
  };
  try {
    await keepsSqlContract(t, fresh);
    await keepsStoreContract(t, await fresh());
    await t.step("Kysely's queries run", async () => runsKysely(runner(await fresh())));
    await t.step("Drizzle's queries run", async () => runsDrizzleOnPostgres(runner(await fresh())));
  } finally {
    await pool.end();
  }
});
