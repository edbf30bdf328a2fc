import assert from "node:assert/strict";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { job, Jobs } from "@typelang/core/jobs";
import { Sql, sql } from "@typelang/core/sql";
import { appOver, queueContract, QUIETLY } from "../storage/jobs/contract.ts";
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

  await t.step(
    "a schedule is set when the app serves, and cleared when the job loses it",
    async () => {
      for (const cron of ["0 3 * * MON", undefined]) {
        await using app = appOver(backing, job("weekly", { cron }, () => {}));
        await app.serve(QUIETLY).ready;
        await eventually(async () => (await boss.getSchedule("weekly"))?.cron === cron, 30_000);
      }
    },
  );

  await t.step("a schedule that pg-boss refuses stops the server from starting", async () => {
    await using app = appOver(backing, job("odd", { cron: "61 * * * *" }, () => {}));
    await assert.rejects(app.serve(QUIETLY).ready, /Cannot schedule the job "odd"/);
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
