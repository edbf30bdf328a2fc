/** Starts `bank_app.ts` over a database of its own, and reads that database from outside. */
import { DatabaseSync } from "node:sqlite";
import pg from "pg";
import { PostgresServer } from "../support/postgres.ts";
import { start } from "../support/process.ts";

export interface Bank extends AsyncDisposable {
  /** Starts one more server process. `cron` is the schedule of its job `tick`. */
  server(...cron: string[]): ReturnType<typeof start>;
  rows(text: string): Promise<Record<string, number>[]>;
  /** How many jobs are waiting, running or failed. */
  jobsLeft(): Promise<number>;
}

export async function bankOn(engine: "PostgreSQL" | "SQLite"): Promise<Bank> {
  const held = new AsyncDisposableStack();
  let address: string, rows: Bank["rows"], jobs: string;
  if (engine === "PostgreSQL") {
    address = held.use(await PostgresServer.start()).url;
    const pool = held.adopt(new pg.Pool({ connectionString: address }), (pool) => pool.end());
    pool.on("error", () => {});
    rows = async (text) => (await pool.query(text)).rows;
    jobs = "pgboss.job where name = 'receipt'";
  } else {
    const folder = await Deno.makeTempDir();
    held.defer(() => Deno.remove(folder, { recursive: true }));
    address = `${folder}/bank.db`;
    rows = (text) => {
      const file = new DatabaseSync(address);
      try {
        file.exec("pragma busy_timeout = 30000");
        return Promise.resolve(file.prepare(text).all() as never);
      } finally {
        file.close();
      }
    };
    jobs = "typelang_jobs_v1";
  }
  const app = new URL("bank_app.ts", import.meta.url);
  const command = ["run", "-A", "--unstable-no-legacy-abort"];
  return {
    rows,
    server: async (...cron) =>
      held.use(await start(app, command, [address, ...cron], {}, "../deno.json")),
    jobsLeft: async () => Number((await rows(`select count(*) as n from ${jobs}`))[0].n),
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}

export async function transfer(port: number, body: object, signal?: AbortSignal): Promise<number> {
  const response = await fetch(`http://127.0.0.1:${port}/transfers`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
    signal,
  });
  await response.body?.cancel();
  return response.status;
}
