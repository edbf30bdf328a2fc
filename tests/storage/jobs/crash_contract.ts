/** What every queue does with the jobs of a process that has died, and with those of release 0.1. */
import assert from "node:assert/strict";
import { Async, type Program } from "@typelang/core";
import { job, Jobs, workflow } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { type Lost, op } from "../../../storage/jobs/operations.ts";
import { appOver, type Backing, QUIETLY, until } from "./contract.ts";

/** `expire` ends every lease. */
export async function crashContract(
  t: Deno.TestContext,
  backing: Backing,
  expire: Program<unknown, never>,
): Promise<void> {
  /** Claims the jobs of `name` as a worker would, and dies with them, `times` times. */
  async function crash(app: ReturnType<typeof appOver>, name: string, times: number) {
    const look = () => app.run(op.claim([{ name, room: 1_000 }], false));
    await look();
    for (let crashes = 1; crashes < times; crashes++) {
      await app.run(expire);
      await app.run(op.takeOver((await look()).lost.map((lost): Lost => ({ ...lost, crashes }))));
    }
    await app.run(expire);
  }

  await t.step("after a crash all come back at once, after more in tens, then alone", async () => {
    for (const [times, count, atOnce] of [[1, 100, 100], [2, 15, 10], [3, 3, 1]]) {
      const attempts: number[] = [];
      const gate = Promise.withResolvers<void>();
      const name = `healthy-${times}`;
      const healthy = job(name, { attempts: 1, concurrency: 100 }, (_, { attempt }) => {
        attempts.push(attempt);
        return Async.await(() => gate.promise);
      });
      await using app = appOver(backing, healthy);
      for (let n = 0; n < count; n++) await app.run(healthy.enqueue());
      await crash(app, name, times);
      await app.serve(QUIETLY).ready;
      await until(() => attempts.length >= atOnce);
      await app.run(Async.sleep(60));
      assert.equal(attempts.length, atOnce);
      gate.resolve();
      await until(async () => await app.run(Jobs.count({ name })) === 0);
      assert.deepEqual([attempts, app.defects], [Array(count).fill(1), []]);
      assert.equal(app.warnings.filter((line) => line.includes("runs again")).length, count);
    }
  });

  await t.step("a crash counts for a workflow's step as it does for a job", async () => {
    for (const [times, expected] of [[3, ["Done", 1]], [4, ["Failed", "undone"]]] as const) {
      const seen: unknown[] = [];
      let hangs = true;
      const flow = workflow(
        `deadly-${times}`,
        {},
        (_, run) =>
          run.step("a", function* ({ attempt }) {
            seen.push(attempt);
            if (hangs) yield* Async.sleep(Infinity);
          }, { attempts: 1, undo: () => void seen.push("undone") }),
      );
      const first = appOver(backing, flow as never);
      const id = await first.run(flow.start() as never) as string;
      await until(() => seen.pop() === 1);
      await first.close({ graceMs: 1 }).catch((error) =>
        assert.match(`${error}`, /cancelled after/)
      );
      hangs = false;
      await using app = appOver(backing, flow as never);
      await crash(app, `workflow.${flow.name}`, times);
      await app.serve(QUIETLY).ready;
      const { tag } = await app.run(flow.state(id, { waitMs: 30_000 }));
      assert.deepEqual([tag, ...seen], expected);
    }
  });

  await t.step(
    "a crash counts for a job that ran alone, and its twin runs afterwards",
    async () => {
      for (const [attempts, expected] of [[2, ["1, 2", "2, 1"]], [1, ["2, 1"]]] as const) {
        const seen: string[] = [];
        const name = `poison-${attempts}`;
        const options = { input: Schema.Number, attempts };
        const poison = job(name, options, (n, { attempt }) => void seen.push(`${n}, ${attempt}`));
        await using app = appOver(backing, poison);
        await app.run(poison.enqueue(1, { key: "k" }));
        await crash(app, name, 4);
        await app.run(poison.enqueue(2, { key: "k" }));
        await app.run(Jobs.runDue());
        assert.deepEqual(seen, expected);
        const failed = (await app.run(Jobs.failed({ name }))).map(({ error }) => error);
        assert.deepEqual(app.defects, failed);
        assert.equal(failed.length, 2 - attempts);
        for (const error of failed) assert.match(error, /"poison-1".* stopped answering, 4 times/);
      }
    },
  );
}

/** The database has the rows of `fixtures/release_0_1.json`, with the lease of the running one over. */
export async function runsWhatWasStored(backing: Backing): Promise<void> {
  const seen: string[] = [];
  const input = Schema.Struct({ what: Schema.String, at: Schema.Date });
  const old = job("old", { input, attempts: 2 }, ({ what, at }, { attempt }) => {
    seen.push(`${what} ${at.getTime()} ${attempt}`);
  });
  await using app = appOver(backing, old);
  const [keyed] = (await app.run(Jobs.list())).filter(({ key }) => key === "k");
  assert.equal(
    await app.run(old.enqueue({ what: "twin", at: new Date() }, { key: "k" })),
    keyed.id,
  );
  const [failed] = await app.run(Jobs.failed());
  assert.match(failed.error, /it failed with the error "No"/);
  assert.equal(await app.run(Jobs.retry(failed)), true);
  await app.run(Jobs.runDue({ early: true }));
  assert.deepEqual(seen.sort(), [
    "failed 86400000 3",
    "keyed 86400000 1",
    "retrying 86400000 2",
    "running 86400000 1",
    "waiting 86400000 1",
  ]);
  assert.equal(await app.run(Jobs.count()), 0);
}
