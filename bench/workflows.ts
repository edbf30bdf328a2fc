/**
 * Workflows of six steps on PostgreSQL, against DBOS Transact: `deno task bench:workflows [rounds]`.
 * Each caller starts a run and waits for its result. Every commit is synced. The contestants take
 * turns, and the ratio is the median of the rounds'.
 */
import { DBOS } from "@dbos-inc/dbos-sdk";
import { Jobs, workflow } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { createApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { PostgresServer } from "../tests/support/postgres.ts";
import { median } from "./race.ts";

const TARGET = 3;
const ROUNDS = Number(Deno.args[0] ?? 5);
const [CALLERS, RUNS, LONE_RUNS] = [32, 640, 15];
const STEPS = ["hold", "price", "charge", "issue", "mail", "note"];

await using server = await PostgresServer.start({ durable: true });

const pool = new pg.Pool({ connectionString: server.url });
const db = { executeSql: (text: string, values?: unknown[]) => pool.query(text, values) };
const boss = await new PgBoss({ db, supervise: false, schedule: false, registerInstance: false })
  .start();
const ours = workflow("six", { input: Schema.Number }, function* (n, run) {
  for (const name of STEPS) n = yield* run.step(name, () => n + 1);
  return n;
});
const app = createApp({
  routes: [],
  jobs: [ours],
  handlers: [Sql.postgres(pool), Jobs.pgBoss(boss)],
});
await app.serve({ port: 0, handleSignals: false, onListen() {} }).ready;

const theirs = DBOS.registerWorkflow(async (n: number) => {
  for (const name of STEPS) n = await DBOS.runStep(() => Promise.resolve(n + 1), { name });
  return n;
}, { name: "six" });
DBOS.setConfig({
  name: "bench",
  systemDatabaseUrl: server.url,
  runAdminServer: false,
  logLevel: "error",
});
await DBOS.launch();

const contestants: Record<string, (n: number) => Promise<unknown>> = {
  typelang: (n) =>
    app.run(function* () {
      const state = yield* ours.state(yield* ours.start(n), { waitMs: 60_000 });
      return state.tag === "Done" && state.value;
    }),
  DBOS: theirs,
};

/** Milliseconds until `count` runs have ended. */
async function time(
  run: (n: number) => Promise<unknown>,
  callers: number,
  count: number,
): Promise<number> {
  let started = 0;
  const start = performance.now();
  await Promise.all(Array.from({ length: callers }, async () => {
    while (started < count) {
      const n = started++;
      if (await run(n) !== n + STEPS.length) throw new Error("A run ended with the wrong result");
    }
  }));
  return performance.now() - start;
}

const rounds: { perSecond: number; loneMs: number }[][] = [];
for (let round = 0; round < ROUNDS; round++) {
  const results = [];
  for (const run of Object.values(contestants)) {
    await time(run, CALLERS, RUNS / 8);
    const perSecond = RUNS * 1_000 / await time(run, CALLERS, RUNS);
    results.push({ perSecond, loneMs: await time(run, 1, LONE_RUNS) / LONE_RUNS });
  }
  rounds.push(results);
}
await DBOS.shutdown();
await app.close();
await boss.stop();
await pool.end();

Object.keys(contestants).forEach((name, at) => {
  const perSecond = median(rounds.map((round) => round[at].perSecond)).toFixed(0);
  const loneMs = median(rounds.map((round) => round[at].loneMs)).toFixed(1);
  console.log(`${name}: ${perSecond} runs a second, a lone run ${loneMs} ms`);
});
const ratio = median(rounds.map(([ours, theirs]) => ours.perSecond / theirs.perSecond));
console.log(`ratio ${ratio.toFixed(2)}`);
if (ratio < TARGET) Deno.exitCode = 1;
