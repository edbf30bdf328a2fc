import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Async } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { Sql, sql } from "@typelang/core/sql";
import { eventually } from "../../support/wire.ts";
import { appOver, queueContract, QUIETLY } from "./contract.ts";
import { crashContract, runsWhatWasStored } from "./crash_contract.ts";
import stored from "./fixtures/release_0_1.json" with { type: "json" };
import { keyContract } from "./key_contract.ts";
import { operatingContract } from "./operating_contract.ts";
import { scheduleContract } from "./schedule_contract.ts";

function file(options: Parameters<typeof Jobs.sqlite>[0] = { pollMs: 20 }) {
  const folder = Deno.makeTempDirSync();
  const path = `${folder}/app.db`;
  return {
    path,
    backing: () => [Sql.sqlite(path), Jobs.sqlite(options)] as const,
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

Deno.test("Jobs.sqlite keeps the contract", async (t) => {
  using database = file();
  await queueContract(t, database.backing);
  await scheduleContract(t, database.backing);
  await keyContract(t, database.backing);
  await operatingContract(t, database.backing);
  const expire = Sql.run(sql`update typelang_jobs_v1 set at = 0 where state = 'running'`);
  await crashContract(t, database.backing, expire as never);
});

Deno.test("the jobs that release 0.1 stored run", async () => {
  using database = file();
  const old = new DatabaseSync(database.path);
  old.exec(stored.sqlite.schema.join(";"));
  for (const row of stored.sqlite.jobs) {
    old.prepare(
      `insert into typelang_jobs_v1 (${Object.keys(row)}) values (?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    )
      .run(...Object.values(row.state === "running" ? { ...row, at: 0 } : row));
  }
  old.close();
  await runsWhatWasStored(database.backing);
});

Deno.test("a tick that finds the database failing runs once it works again", async () => {
  using database = file();
  let runs = 0;
  await using app = appOver(
    database.backing,
    job("often", { cron: "* * * * *" }, () => void runs++),
  );
  await app.run(Jobs.count());
  await app.run(Sql.run(sql`insert into typelang_job_ticks_v1 values ('often', 1)`));
  await app.run(Sql.run(sql`alter table typelang_jobs_v1 rename to away`));
  await app.serve(QUIETLY).ready;
  await eventually(() => app.defects.some((defect) => defect.includes("insert into")), 30_000);
  await app.run(Sql.run(sql`alter table away rename to typelang_jobs_v1`));
  await eventually(() => runs > 0, 30_000);
});

Deno.test("an idle worker wakes for a commit, a delay and a retry without polling", async () => {
  using database = file({ pollMs: 86_400_000 });
  const attempts: number[] = [];
  const flaky = job("flaky", { retryDelayMs: 5 }, (_, { attempt }) => {
    if (attempts.push(attempt) < 3) throw new Error("Not yet");
  });
  await using app = appOver(database.backing, flaky);
  await app.serve(QUIETLY).ready;
  await app.run(Sql.transaction(function* () {
    yield* flaky.enqueue(undefined, { delayMs: 30 });
    yield* Async.sleep(10);
  }));
  await eventually(() => attempts.length === 3, 30_000);
  assert.deepEqual([attempts, app.defects], [[1, 2, 3], ["Not yet", "Not yet"]]);
});

Deno.test("the wait between attempts doubles up to an hour", async () => {
  using database = file();
  const never = job("never", { attempts: 20, retryDelayMs: 1_000_000 }, () => assert.fail("No"));
  await using app = appOver(database.backing, never);
  await using frozen = app.with(Async.virtual());
  await frozen.run(never.enqueue());
  const waits = [];
  for (let n = 0; n < 4; n++) {
    await frozen.run(Jobs.runDue({ early: true }));
    waits.push((await app.run(Sql.first(sql`select at from typelang_jobs_v1`)))!.at);
  }
  assert.deepEqual(waits, [1_000_000, 2_000_000, 3_600_000, 3_600_000]);
});

Deno.test("version 1 opens: waiting, abandoned, exhausted and damaged rows", async () => {
  using database = file();
  const old = new DatabaseSync(database.path);
  old.exec(`create table typelang_jobs_v1 (
      id text primary key default (lower(hex(randomblob(16)))), name text not null,
      payload text not null, key text, state text not null default 'waiting', at integer not null,
      attempt integer not null default 0, ticket integer not null default 0, error text);
    insert into typelang_jobs_v1 (id, name, payload, state, at, attempt) values
      ('a', 'day', '1:{"data":["1970-01-02T00:00:00.000Z"],"dates":[["0"]]}', 'waiting', 0, 0),
      ('b', 'day', '1:{"data":[]}', 'running', 0, 1),
      ('c', 'day', '1:{"data":[]}', 'failed', 0, 2),
      ('d', 'day', '2:later', 'waiting', 0, 1),
      ('e', 'day', '1:{"data":[]}', 'running', 9000000000000, 1)`);
  old.close();
  const seen: unknown[] = [];
  const options = { input: Schema.Array(Schema.Date), attempts: 2 };
  const day = job("day", options, (days, { id, attempt }) => void seen.push([id, attempt, days]));
  await using app = appOver(database.backing, day);
  await app.run(Jobs.runDue());
  assert.deepEqual(seen, [["a", 1, [new Date(86_400_000)]], ["b", 1, []]]);
  const [damaged, exhausted] = await app.run(Jobs.failed());
  assert.deepEqual([damaged.input, exhausted.id], ["2:later", "c"]);
  assert.match(damaged.error, /format version 2/);
});

Deno.test("a running job renews its lease, and is cancelled if it has lost it", async () => {
  using database = file({ pollMs: 86_400_000, leaseMs: 100 });
  const long = job("long", { concurrency: 1 }, () => Async.sleep(Infinity));
  await using app = appOver(database.backing, long);
  await app.run(long.enqueue());
  await app.serve(QUIETLY).ready;
  const row = async () => (await app.run(Sql.first(sql`select at, state from typelang_jobs_v1`)))!;
  const leases = new Set();
  while (leases.size < 4) leases.add((await app.run(Async.sleep(10)).then(row)).at);
  await app.run(Sql.run(sql`update typelang_jobs_v1 set ticket = 9, at = 9000000000000`));
  await eventually(() => app.defects.length > 0, 30_000);
  await app.close();
  assert.deepEqual(app.defects, [
    "Cannot finish the job long: its lease ran out, so it will run again",
  ]);
  assert.deepEqual({ ...await row() }, { at: 9e12, state: "running" });
});
