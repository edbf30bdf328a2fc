/** What every queue does with keys, and with what a workflow asks of it. */
import assert from "node:assert/strict";
import { Async, Exception } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { Sql } from "@typelang/core/sql";
import { define, enqueue, listedAs } from "../../../storage/jobs/job.ts";
import { appOver, type Backing, QUIETLY, until } from "./contract.ts";

const input = Schema.Number;
const HOUR = 3_600_000;

export async function keyContract(t: Deno.TestContext, backing: Backing): Promise<void> {
  await t.step("an enqueue while its twin runs is kept, and runs after it", async () => {
    const events: string[] = [];
    const gate = Promise.withResolvers<void>();
    const sync = job("sync", { input }, function* (n, { id }) {
      events.push(`${n} as ${id}`);
      if (n === 1) yield* Async.await(() => gate.promise);
      events.push(`${n} done`);
    });
    await using first = appOver(backing, sync);
    await using second = appOver(backing, sync);
    await Promise.all([first, second].map((app) => app.serve(QUIETLY).ready));
    const one = await first.run(sync.enqueue(1, { key: "tea" }));
    await until(() => events.length === 1);
    const two = await second.run(sync.enqueue(2, { key: "tea" }));
    assert.equal(await first.run(Sql.transaction(sync.enqueue(3, { key: "tea" }))), two);
    for (const app of [first, second]) await app.run(Jobs.runDue());
    assert.equal(events.length, 1);
    gate.resolve();
    await until(async () => await first.run(Jobs.count({ name: "sync" })) === 0);
    assert.deepEqual(events, [`1 as ${one}`, "1 done", `2 as ${two}`, "2 done"]);
  });

  await t.step("a job that is retried or handed back keeps its place before its twin", async () => {
    const seen: number[] = [];
    let mode = "hang";
    const order = job("order", { input, retryDelayMs: HOUR }, function* (n) {
      seen.push(n);
      if (mode === "hang") yield* Async.sleep(Infinity);
      if (mode === "fail") yield* Exception.fail({ tag: "No" });
    });
    await using app = appOver(backing, order);
    await app.serve(QUIETLY).ready;
    await app.run(order.enqueue(1, { key: "k" }));
    await until(() => seen.length === 1);
    await app.run(order.enqueue(2, { key: "k" }));
    await assert.rejects(app.close({ graceMs: 0, deadlineMs: 20_000 }), /job order/);
    mode = "fail";
    await app.run(Jobs.runDue());
    mode = "succeed";
    await app.run(Jobs.runDue({ early: true }));
    assert.deepEqual(seen, [1, 1, 1, 2]);
  });

  await t.step("a slot and a key are held until an abandoned promise has settled", async () => {
    for (const [concurrency, key] of [[1, undefined], [10, "k"]] as const) {
      const gate = Promise.withResolvers<void>();
      const seen: number[] = [];
      const options = { input, concurrency, attempts: 1, timeoutMs: 20 };
      const stubborn = job(`stubborn-${concurrency}`, options, function* (n) {
        seen.push(n);
        if (n === 1) yield* Async.await(() => gate.promise);
      });
      await using app = appOver(backing, stubborn);
      await app.serve(QUIETLY).ready;
      await app.run(stubborn.enqueue(1, { key }));
      await until(() => app.defects.length === 1);
      await app.run(stubborn.enqueue(2, { key }));
      await app.run(Async.sleep(100));
      assert.deepEqual(seen, [1]);
      gate.resolve();
      await until(() => seen.length === 2);
    }
  });

  await t.step(
    "sooner moves a twin earlier, never later, and ends a wait for a retry",
    async () => {
      let runs = 0;
      const body = () => ++runs === 1 ? Exception.fail({ tag: "No" }) : undefined;
      const definition = define("wake", { retryDelayMs: HOUR }, body, { longestRetryMs: HOUR / 2 });
      await using app = appOver(backing, listedAs({}, definition) as never);
      const wake = (delayMs: number) =>
        app.run(
          Sql.transaction(enqueue(definition, undefined, { key: "k", delayMs, sooner: true })),
        );
      const dueInHours = async () =>
        (await app.run(Jobs.list({ name: "wake" })))
          .map(({ since }) => Math.abs(Math.round((since - Date.now()) / HOUR * 2) / 2));
      for (const hours of [5, 2, 9]) await wake(hours * HOUR);
      assert.deepEqual(await dueInHours(), [2]);
      await wake(0);
      await app.run(Jobs.runDue());
      assert.deepEqual(await dueInHours(), [0.5]);
      await wake(0);
      assert.deepEqual(await app.run(Jobs.runDue()), { succeeded: 2, failed: 0 });
    },
  );

  await t.step("an eager job starts without a server, and no other job does", async () => {
    const seen: unknown[] = [];
    const name = `workflow.${"n".repeat(64)}`;
    const definition = define(name, { input }, (n) => void seen.push(n), { eager: true });
    const plain = job("plain", {}, () => void seen.push("plain"));
    await using app = appOver(backing, listedAs({}, definition) as never, plain);
    await app.run(plain.enqueue());
    await app.run(enqueue(definition, 1, { delayMs: 1 }));
    await app.run(Async.sleep(50));
    assert.deepEqual(seen, []);
    await app.run(Sql.transaction(enqueue(definition, 2)));
    await until(() => seen.length === 2);
    await app.close();
    await app.run(enqueue(definition, 3, { delayMs: 1 }));
    await app.run(Async.sleep(50));
    assert.deepEqual(seen.splice(0).sort(), [1, 2]);
    await app.run(Jobs.runDue());
    assert.deepEqual(seen, [3, "plain"]);
  });
}
