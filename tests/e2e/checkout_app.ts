/** A shop around the manual's checkout, as it is printed, in a process of its own. */
import pg from "pg";
import { PgBoss } from "pg-boss";
import { Http } from "@typelang/core";
import { Jobs } from "@typelang/core/jobs";
import { idempotent } from "@typelang/core/middleware";
import { Store } from "@typelang/core/store";
import { createApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { listing } from "../support/manual.ts";

const [database, payments, port, deploy] = Deno.args;

function replaced(code: string, ...pairs: [string, string][]): string {
  for (const [before, after] of pairs) {
    if (!code.includes(before)) throw new Error(`The manual's checkout has no ${before}`);
    code = code.replaceAll(before, after);
  }
  return code;
}

const ADDED =
  `yield* run.transaction("audit", () => Sql.run(sql\`insert into audit values (\${run.id})\`));`;
const code = replaced(
  listing("outcomes", "ts"),
  ["https://pay.example", payments],
  ["600_000", "15_000"],
  ["waitMs: 5_000", "waitMs: 0"],
  [
    "    undo: (_, { key })",
    "timeoutMs: 1_500, retryDelayMs: 100, attempts: 7, undo: (_, { key })",
  ],
  ["  const charge =", `${deploy === "second" ? ADDED : ""} const charge =`],
);
const { checkout, buy, webhook } = await import(
  `data:application/typescript,${encodeURIComponent(code)}`
);

async function storage() {
  if (!database.startsWith("postgres:")) {
    return [Sql.sqlite(database), Jobs.sqlite({ leaseMs: 2_000, pollMs: 100 })] as const;
  }
  const boss = await new PgBoss(database).on("error", () => {}).start();
  const pool = new pg.Pool({ connectionString: database });
  return [Sql.postgres(pool), Jobs.pgBoss(boss, { leaseMs: 10_000, pollMs: 100 })] as const;
}

const app = createApp({
  routes: [buy, webhook] as never[],
  jobs: [checkout] as never[],
  middleware: [idempotent({ leaseMs: 1_000 })],
  handlers: [...await storage(), Store.sql(), Http.live()],
});
await app.serve({ hostname: "127.0.0.1", port: Number(port), graceMs: 300 }).finished;
Deno.exit();
