/**
 * Jobs enqueued and run on PostgreSQL, against graphile-worker: `deno task bench:jobs [rounds]`.
 * Every commit is synced. The contestants take turns, and each ratio is the median of the rounds'.
 */
import { job, Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { createApp } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { Logger, run } from "graphile-worker";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { PostgresServer } from "../tests/support/postgres.ts";
import { median } from "./race.ts";

const TARGET = 2;
const ROUNDS = Number(Deno.args[0] ?? 5);
const [CALLERS, JOBS, LONE_JOBS] = [32, 1_600, 40];

interface Contestant extends AsyncDisposable {
  enqueue(n: number): Promise<unknown>;
  /** The table that is empty once every job is known to be done. */
  readonly table: string;
}

let onRun = () => {};

await using server = await PostgresServer.start({ durable: true });
const connectionString = server.url;

async function typelang(): Promise<Contestant> {
  const pool = new pg.Pool({ connectionString });
  const db = { executeSql: (text: string, values?: unknown[]) => pool.query(text, values) };
  const boss = new PgBoss({ db, supervise: false, schedule: false, registerInstance: false });
  await boss.start();
  const note = job("note", { input: Schema.Struct({ n: Schema.Number }) }, () => onRun());
  const handlers = [Sql.postgres(pool), Jobs.pgBoss(boss)] as const;
  const app = createApp({ routes: [], jobs: [note], handlers });
  await app.serve({ port: 0, handleSignals: false, onListen() {} }).ready;
  return {
    enqueue: (n) => app.run(note.enqueue({ n })),
    table: "pgboss.job",
    async [Symbol.asyncDispose]() {
      await app.close();
      await boss.stop();
      await pool.end();
    },
  };
}

async function graphile(concurrency?: number): Promise<Contestant> {
  const runner = await run({
    connectionString,
    concurrency,
    noHandleSignals: true,
    logger: new Logger(() => () => {}),
    taskList: { note: () => onRun() },
  });
  return {
    enqueue: (n) => runner.addJob("note", { n }),
    table: "graphile_worker.jobs",
    [Symbol.asyncDispose]: () => runner.stop(),
  };
}

const observer = new pg.Client(connectionString);
await observer.connect();

/** Milliseconds from the first enqueue until `count` jobs have run. */
async function time({ enqueue }: Contestant, callers: number, count: number): Promise<number> {
  const { promise, resolve } = Promise.withResolvers<void>();
  let [sent, ran] = [0, 0];
  onRun = () => void (++ran === count && resolve());
  const start = performance.now();
  await Promise.all(Array.from({ length: callers }, async () => {
    while (sent < count) await enqueue(sent++);
  }));
  await promise;
  return performance.now() - start;
}

async function measure(open: () => Promise<Contestant>) {
  await using contestant = await open();
  const emptied = async () => {
    while ((await observer.query(`select from ${contestant.table} limit 1`)).rowCount! > 0);
  };
  await time(contestant, CALLERS, JOBS / 8);
  await emptied();
  const start = performance.now();
  await time(contestant, CALLERS, JOBS);
  await emptied();
  const perSecond = JOBS * 1_000 / (performance.now() - start);
  const lone = [];
  for (let n = 0; n < LONE_JOBS; n++) {
    lone.push(await time(contestant, 1, 1));
    await emptied();
  }
  return { perSecond, loneMs: median(lone) };
}

const contestants = [
  ["typelang", typelang],
  ["graphile-worker", () => graphile()],
  ["graphile-worker, 10 at once as ours", () => graphile(10)],
] as const;
const rounds: Awaited<ReturnType<typeof measure>>[][] = [];
for (let round = 0; round < ROUNDS; round++) {
  const results = [];
  for (const [, open] of contestants) results.push(await measure(open));
  rounds.push(results);
}
await observer.end();

contestants.forEach(([name], at) => {
  const perSecond = median(rounds.map((round) => round[at].perSecond)).toFixed(0);
  const loneMs = median(rounds.map((round) => round[at].loneMs)).toFixed(1);
  const ratio = median(rounds.map((round) => round[0].perSecond / round[at].perSecond));
  const against = at === 0 ? "" : `, ratio ${ratio.toFixed(2)}`;
  console.log(`${name}: ${perSecond} jobs a second, a lone job ${loneMs} ms${against}`);
  if (at === 1 && ratio < TARGET) Deno.exitCode = 1;
});
