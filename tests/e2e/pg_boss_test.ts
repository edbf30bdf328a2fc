import assert from "node:assert/strict";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { job, Jobs } from "@typelang/core/jobs";
import { Sql, sql } from "@typelang/core/sql";
import { appOver, queueContract, QUIETLY } from "../storage/jobs/contract.ts";
import { scheduleContract } from "../storage/jobs/schedule_contract.ts";
import { PostgresServer } from "../support/postgres.ts";
import { eventually } from "../support/wire.ts";

Deno.test("Jobs.pgBoss keeps the contract", async (t) => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const pool = held.adopt(new pg.Pool({ connectionString: server.url }), (pool) => pool.end());
  const boss = new PgBoss({ connectionString: server.url, schema: "queue" }).on("error", () => {});
  held.adopt(await boss.start(), () => boss.stop());
  const backing = () =>
    [
      Sql.postgres(pool, { onOutage() {} }),
      Jobs.pgBoss(boss, { pollMs: 20, schema: "queue" }),
    ] as const;
  await queueContract(t, backing);
  await scheduleContract(t, backing);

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
