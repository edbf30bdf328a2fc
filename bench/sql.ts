/**
 * `Sql` against the bare drivers: `deno task bench:sql`. A speed above 1 is faster than the driver.
 * An argument picks the lines that contain it, such as `PostgreSQL` or `on the disk`.
 */
import { DatabaseSync } from "node:sqlite";
import { Sql, sql } from "@typelang/core/sql";
import pg from "pg";
import { PostgresServer } from "../tests/support/postgres.ts";
import { barePostgres, bareSqlite } from "./sql/drivers.ts";
import { durable } from "./sql/durable.ts";
import { statements, TABLES } from "./sql/statements.ts";
import { runner } from "./sql/timing.ts";

// Many systems keep /tmp in memory, where a sync costs nothing.
const folder = await Deno.makeTempDir({ dir: "/var/tmp" });
try {
  await durable(folder);
  // Each fills its own file. While a file's log is empty, every read costs one more system call.
  const driver = new DatabaseSync(`${folder}/a.db`);
  driver.exec(`pragma journal_mode = wal; pragma synchronous = full; ${TABLES}`);
  using database = Sql.sqlite(`${folder}/b.db`);
  await runner(database)(Sql.run(sql.unsafe(TABLES)));
  await statements("SQLite", bareSqlite(driver), database);
  driver.close();
} finally {
  await Deno.remove(folder, { recursive: true });
}

await using server = await PostgresServer.start();
// One connection serves both, so that they wait for the same server process.
const pool = new pg.Pool({ connectionString: server.url, max: 1 });
await pool.query(TABLES);
await statements("PostgreSQL", barePostgres(pool), Sql.postgres(pool));
await pool.end();
