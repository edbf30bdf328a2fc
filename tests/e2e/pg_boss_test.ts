import assert from "node:assert/strict";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { Async } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { Sql, sql } from "@typelang/core/sql";
import { op } from "../../storage/jobs/operations.ts";
import { appOver, queueContract, QUIETLY } from "../storage/jobs/contract.ts";
import { crashContract, runsWhatWasStored } from "../storage/jobs/crash_contract.ts";
import stored from "../storage/jobs/fixtures/release_0_1.json" with { type: "json" };
import { keyContract } from "../storage/jobs/key_contract.ts";
import { operatingContract } from "../storage/jobs/operating_contract.ts";
import { scheduleContract } from "../storage/jobs/schedule_contract.ts";
import { PostgresServer } from "../support/postgres.ts";
import { eventually } from "../support/wire.ts";

Deno.test("Jobs.pgBoss keeps the contract", async (t) => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const pool = held.adopt(new pg.Pool({ connectionString: server.url }), (pool) => pool.end());
  const complaints: unknown[] = [];
  const boss = new PgBoss({
    connectionString: server.url,
    schema: "queue",
    cronMonitorIntervalSeconds: 1,
    // The tests of schedules replace `Date.now`, which would throw its own timers out by years.
    clock: { now: Date.now, setTimeout, clearTimeout, setInterval, clearInterval } as never,
  })
    .on("error", (error) => complaints.push(error))
    .on("warning", (warning) => complaints.push(warning));
  held.adopt(await boss.start(), () => boss.stop());
  const backing = () =>
    [
      Sql.postgres(pool, { onOutage() {} }),
      Jobs.pgBoss(boss, { pollMs: 20, schema: "queue" }),
    ] as const;
  const expire =
    `update queue.job set heartbeat_on = now() - interval '1 day' where state = 'active'`;

  await t.step("the jobs that release 0.1 stored run", async () => {
    for (const [table, rows] of Object.entries(stored.postgres)) {
      for (const row of rows) {
        const columns = Object.keys(row);
        await pool.query(
          `insert into queue.${table} (${columns})
            select ${columns} from json_populate_record(null::queue.${table}, $1)`,
          [JSON.stringify(row)],
        );
      }
    }
    await pool.query(expire);
    await runsWhatWasStored(backing);
  });

  await t.step(
    "pg-boss's own upkeep sends no tick, ends no attempt and has no complaint",
    async () => {
      const left = job("left", { cron: "* * * * *" }, () => {});
      await using app = appOver(backing, left);
      await app.run(op.schedule([{ name: "left", text: "* * * * * UTC" }], 0));
      await app.run(left.enqueue());
      await app.run(op.claim([{ name: "left", room: 1 }], false));
      await pool.query(expire);
      const lastPass = async () =>
        `${(await pool.query("select cron_on::text from queue.version")).rows[0].cron_on}`;
      const passes = new Set();
      await eventually(async () => passes.add(await lastPass()).size > 2, 30_000);
      await boss.supervise("left");
      const { rows } = await pool.query(
        "select state from queue.job where name = 'left' or name like '%send-it'",
      );
      assert.deepEqual([rows, complaints], [[{ state: "active" }], []]);
    },
  );

  await t.step(
    "a twin does not start before a transaction that merged into it commits",
    async () => {
      const merged = job("merged", {}, () => {});
      await using app = appOver(backing, merged);
      await app.run(merged.enqueue(undefined, { key: "k" }));
      const during = await app.run(Sql.transaction(function* () {
        yield* merged.enqueue(undefined, { key: "k" });
        return yield* Async.await(() => app.run(Jobs.runDue()));
      }));
      assert.deepEqual([during.succeeded, (await app.run(Jobs.runDue())).succeeded], [0, 1]);
    },
  );

  await t.step("a brief look claims what a whole one does", async () => {
    const claimed = async (name: string, brief?: true) => {
      const each = job(name, { input: Schema.Number }, () => {});
      await using app = appOver(backing, each);
      const look = async (room: number) =>
        (await app.run(op.claim([{ name, room }], false, brief))).claims
          .map((
            { payload, attempt, key, crashes, ticket },
          ) => [payload, attempt, key, crashes, typeof ticket]);
      await app.run(each.enqueue(0, { key: "k" }));
      const first = await look(5);
      for (
        const [n, options] of [{ key: "k" }, { delayMs: 600_000 }, {}, { key: "l" }, {}].entries()
      ) {
        await app.run(each.enqueue(n + 1, options));
      }
      const looks = [first, await look(2), await look(5), await look(5)];
      await pool.query("delete from queue.job where name = $1", [name]);
      return looks;
    };
    const whole = await claimed("whole");
    assert.deepEqual(whole.map(({ length }) => length), [1, 2, 1, 0]);
    assert.deepEqual(await claimed("brief", true), whole);
  });

  await t.step("brief looks miss neither a delay nor a retry", async () => {
    const seen: string[] = [];
    const busy = job("busy", { input: Schema.String, retryDelayMs: 100 }, (text, { attempt }) => {
      if (text === "retried" && attempt === 1) throw new Error("once");
      seen.push(text);
    });
    const rarely = Jobs.pgBoss(boss, { pollMs: 600_000, schema: "queue" });
    await using app = appOver(() => [backing()[0], rarely], busy);
    await app.serve(QUIETLY).ready;
    for (const [text, delayMs] of [["delayed", 100], ["retried", 0]] as const) {
      await app.run(busy.enqueue(text, { delayMs }));
      for (let n = 0; n < 3; n++) await app.run(busy.enqueue("other"));
      await eventually(() => seen.includes(text), 30_000);
    }
  });

  await queueContract(t, backing);
  await scheduleContract(t, backing);
  await keyContract(t, backing);
  await operatingContract(t, backing);
  await crashContract(t, backing, Async.await(() => pool.query(expire)) as never);

  await t.step("a pg-boss whose tables are older than 12.40's is refused", async () => {
    await pool.query("update queue.version set version = version - 1");
    await using app = appOver(backing, job("idle", {}, () => {}));
    await assert.rejects(app.serve(QUIETLY).ready, /version 12.40 or later/);
    await pool.query("update queue.version set version = version + 1");
  });

  await t.step("a schedule goes when its job loses it, or is no longer listed", async () => {
    const weekly = job("weekly", { cron: "0 3 * * MON" }, () => {});
    for (const next of [job("weekly", {}, () => {}), job("other", {}, () => {})]) {
      for (const [listed, count] of [[weekly, 1], [next, 0]] as const) {
        await using app = appOver(backing, listed);
        await app.serve(QUIETLY).ready;
        await eventually(async () => (await boss.getSchedules()).length === count, 30_000);
      }
    }
  });

  await t.step("each handler refuses the other's database", async () => {
    const idle = job("idle", {}, () => {});
    await using first = appOver(() => [Sql.postgres(pool), Jobs.sqlite()], idle);
    await assert.rejects(first.serve(QUIETLY).ready, /so use Jobs.pgBoss/);
    await using second = appOver(() => [Sql.sqlite(":memory:"), Jobs.pgBoss(boss)], idle);
    await assert.rejects(second.run(idle.enqueue()), /so use Jobs.sqlite/);
  });

  await t.step("the first job of a kind can be enqueued at any isolation", async () => {
    for (const isolation of ["repeatable read", "serializable"] as const) {
      const first = job(isolation.replace(" ", "-"), {}, () => {});
      await using app = appOver(backing, first);
      await app.run(Sql.transaction(function* () {
        yield* Sql.run(sql`select 1`);
        yield* first.enqueue();
      }, { isolation }));
      assert.deepEqual(await app.run(Jobs.runDue()), { succeeded: 1, failed: 0 });
    }
  });

  await t.step("workers carry on after the database restarts", async () => {
    let runs = 0;
    const after = job("after", {}, () => void runs++);
    await using app = appOver(backing, after);
    await app.serve(QUIETLY).ready;
    await server.stop();
    await assert.rejects(app.run(after.enqueue()), /SqlUnavailable/);
    await server.start();
    await app.run(after.enqueue());
    await eventually(() => runs === 1, 30_000);
    assert.deepEqual(app.defects, []);
  });
});
