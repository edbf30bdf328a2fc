/** What every queue offers whoever looks after it. */
import assert from "node:assert/strict";
import { Async, err } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { problem } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { appOver, type Backing, QUIETLY, until } from "./contract.ts";

export async function operatingContract(t: Deno.TestContext, backing: Backing): Promise<void> {
  await t.step("jobs are listed and counted by state and age, and can be cancelled", async () => {
    let started = 0;
    const name = "watched";
    const watched = job(name, { input: Schema.String }, function* (what) {
      started++;
      yield* what === "bad" ? Jobs.giveUp({ status: 400 }) : Async.sleep(Infinity);
    });
    await using app = appOver(backing, watched);
    await using other = appOver(backing, watched);
    await app.serve(QUIETLY).ready;
    const bad = await app.run(watched.enqueue("bad"));
    await until(async () => await app.run(Jobs.count({ name, state: "failed" })) === 1);
    await app.run(Async.sleep(5));
    const long = await app.run(watched.enqueue("long"));
    const later = await app.run(watched.enqueue("later", { key: "é\0", delayMs: 3_600_000 }));
    await until(() => started === 2);

    const all = await other.run(Jobs.list({ name }));
    const error = 'Cannot finish the job "watched": it failed with the error "GaveUp"\n' +
      '{ tag: "GaveUp", cause: { status: 400 } }';
    const none = { name, key: undefined, error: undefined };
    assert.deepEqual(all.map(({ since: _, ...job }) => job), [
      { ...none, id: bad, state: "failed", input: "bad", attempts: 1, error },
      { ...none, id: long, state: "running", input: "long", attempts: 1 },
      { ...none, id: later, state: "waiting", input: "later", attempts: 0, key: "é\0" },
    ]);
    const counts = [undefined, 0, 600_000].map((olderThanMs) =>
      other.run(Jobs.count({ name, olderThanMs }))
    );
    assert.deepEqual(await Promise.all(counts), [3, 2, 0]);
    assert.deepEqual(await other.run(Jobs.list({ name, state: "running" })), [all[1]]);
    assert.deepEqual(await other.run(Jobs.list({ name, limit: 1 })), [all[0]]);

    const cancelled = [bad, long, later, "no id"].map((id) => app.run(Jobs.cancel({ name, id })));
    assert.deepEqual(await Promise.all(cancelled), [false, true, true, false]);
    await until(async () => await app.run(Jobs.count({ name })) === 1);
    assert.deepEqual([started, app.defects.length], [2, 1]);
  });

  await t.step("a job that returns an error or an error reply has failed", async () => {
    const results = [err({ tag: "Declined" }), problem(409)];
    const returns = job("returns", { input: Schema.Number, attempts: 1 }, (n) => results[n]);
    await using app = appOver(backing, returns);
    for (const n of [0, 1]) await app.run(returns.enqueue(n));
    assert.deepEqual(await app.run(Jobs.runDue()), { succeeded: 0, failed: 2 });
  });

  await t.step("a waiting job goes by the attempts of the release that runs it", async () => {
    const withAttempts = (attempts: number) =>
      job("raised", { attempts, retryDelayMs: 0 }, () => assert.fail("No"));
    const before = withAttempts(1);
    await using old = appOver(backing, before);
    await using fresh = appOver(backing, withAttempts(3));
    await old.run(before.enqueue());
    assert.deepEqual(await fresh.run(Jobs.runDue()), { succeeded: 0, failed: 3 });
  });

  await t.step(
    "a delay counts from the enqueue, and not from its transaction's start",
    async () => {
      const late = job("late", {}, () => {});
      await using app = appOver(backing, late);
      const before = await app.run(Sql.transaction(function* () {
        yield* Jobs.count();
        yield* Async.sleep(50);
        const now = Date.now();
        yield* late.enqueue(undefined, { delayMs: 60_000 });
        return now;
      }));
      const [{ since }] = await app.run(Jobs.list({ name: "late" }));
      assert.ok(since >= before + 60_000);
    },
  );

  await t.step(
    "waiting jobs that are unlisted or unreadable are reported at start-up",
    async () => {
      const gone = job("gone", {}, () => {});
      const numbers = job("retyped", { input: Schema.Number }, () => {});
      await using old = appOver(backing, gone, numbers);
      await old.run(gone.enqueue());
      for (const n of [1, 2]) await old.run(numbers.enqueue(n, { delayMs: 3_600_000 }));
      await using app = appOver(backing, job("retyped", { input: Schema.String }, () => {}));
      await app.serve(QUIETLY).ready;
      const said = (pattern: RegExp) => app.warnings.some((warning) => pattern.test(warning));
      await until(() => said(/1 waiting "gone" .* does not list it/));
      await until(() => said(/2 waiting "retyped" .* does not fit the schema/));
    },
  );
}
