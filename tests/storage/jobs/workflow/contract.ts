/** What workflows do on every engine, given handlers that share one database. */
import {
  deepStrictEqual as deepEqual,
  match,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { Async, err, Exception, type Handler, Log, par, pipe, type Program } from "@typelang/core";
import { type Jobs, workflow, Workflows } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { createApp } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { eventually } from "../../../support/wire.ts";

export type Backing = () => readonly [Handler<Sql>, Handler<Jobs, Sql | Async>];

export const QUIETLY = { port: 0, handleSignals: false, onListen() {} };
export const QUICKLY = { retryDelayMs: 0 };
export const WAIT = { waitMs: 30_000 };

/** A serving app that keeps what it reports. It takes any workflow, whatever that needs. */
export async function serving(backing: Backing, ...workflows: object[]) {
  const [defects, logs]: string[][] = [[], []];
  const app = createApp({
    routes: [],
    jobs: workflows as [],
    handlers: [Log.to(({ message }) => logs.push(message)), ...backing()],
    onDefect: (error) => defects.push((error as Error).message),
  });
  await app.serve(QUIETLY).ready;
  return {
    defects,
    logs,
    run: app.run as <A>(program: Program<A, unknown>) => Promise<A>,
    /** Resolves once the run has put itself down to wait for `step`. */
    async waitingFor(id: string, step: string) {
      const history = () => app.run(Workflows.history(id));
      await eventually(
        async () =>
          (await history()).some((each) => each.step === step && each.until !== undefined),
        30_000,
      );
      await app.idle();
    },
    [Symbol.asyncDispose]: () =>
      app.close({ graceMs: 1 }).catch((error) => match(`${error}`, /cancelled after/)),
  };
}

/** Notes each call, and yields `value`. */
export const noting = (seen: unknown[]) => <const A>(what: unknown, value?: A) => () => {
  seen.push(what);
  return value as A;
};

const LONG = { timeoutMs: 600_000 };

export async function workflowContract(t: Deno.TestContext, backing: Backing): Promise<void> {
  await t.step("each step is done once, through waits, and the log is not repeated", async () => {
    const seen: unknown[] = [];
    const note = noting(seen);
    const input = Schema.Struct({ at: Schema.Date });
    const signals = { code: Schema.String };
    const flow = workflow("once", { input, signals }, function* ({ at }, run) {
      yield* Log.info("began");
      const first = yield* run.step("a", note("a", { at, big: 2n ** 70n, text: "\0'$1\ud800" }));
      const code = yield* run.waitFor("code", LONG);
      yield* Log.info("signalled");
      yield* run.sleep("rest", 30);
      return { ...first, code, second: yield* run.step("a", note("a again", 2)) };
    });
    await using app = await serving(backing, flow);
    const id = await app.run(flow.start({ at: new Date(5) }));
    await app.waitingFor(id, "code");
    deepEqual(await app.run(flow.state(id)), { tag: "Running" });
    equal(await app.run(flow.signal(id, "code", "A7")), true);
    deepEqual(await app.run(flow.state(id, WAIT)), {
      tag: "Done",
      value: { at: new Date(5), big: 2n ** 70n, text: "\0'$1\ud800", code: "A7", second: 2 },
    });
    deepEqual([seen, app.logs, app.defects], [["a", "a again"], ["began", "signalled"], []]);
    equal(await app.run(flow.signal(id, "code", "late")), false);
    equal(await app.run(flow.cancel(id)), false);
  });

  await t.step("a start commits with its transaction, and a key has one run", async () => {
    const seen: unknown[] = [];
    const flow = workflow(
      "keyed",
      { input: Schema.Number },
      (n, run) => run.step("n", noting(seen)(n, n)),
    );
    await using app = await serving(backing, flow);
    await rejects(app.run(Sql.transaction(function* () {
      yield* flow.start(1, { key: "k" });
      yield* Exception.fail({ tag: "No" });
    })));
    const ids = await Promise.all(
      [0, 1, 2, 3, 4, 5].map((at) =>
        app.run(at % 2 ? flow.start(2, { key: "k" }) : Sql.transaction(flow.start(2, { key: "k" })))
      ),
    );
    equal(new Set(ids).size, 1);
    deepEqual(await app.run(flow.state(ids[0], WAIT)), { tag: "Done", value: 2 });
    equal(await app.run(flow.start(3, { key: "k" })), ids[0]);
    deepEqual(seen, [2]);
    await rejects(app.run(Sql.transaction(flow.state(ids[0], WAIT))), /after it has committed/);
    for (const id of ["0".repeat(32), "\0", ""]) {
      await rejects(app.run(flow.state(id)), /RunNotFound/);
    }
  });

  await t.step(
    "a failure undoes the steps, newest first, but not the one that refused",
    async () => {
      const seen: unknown[] = [];
      const undo = (name: string) => ({ undo: (value: unknown) => void seen.push([name, value]) });
      const flow = workflow("undone", {}, function* (_, run) {
        yield* run.transaction("hold", () => Sql.run(sql`insert into held values (1)`), {
          undo: () => Sql.run(sql`delete from held`),
        });
        yield* run.step("a", () => 1, undo("a"));
        yield* run.step("b", () => 2, undo("b"));
        yield* run.step("c", () => Exception.fail({ tag: "Declined", code: 51 }), undo("c"));
      });
      await using app = await serving(backing, flow);
      await app.run(Sql.run(sql`create table held (seat integer)`));
      const state = await app.run(flow.state(await app.run(flow.start()), WAIT));
      deepEqual(state, { tag: "Failed", error: { tag: "Declined", code: 51 } });
      deepEqual([seen, await app.run(Sql.rows(sql`select * from held`))], [
        [["b", 2], ["a", 1]],
        [],
      ]);
    },
  );

  await t.step("a step that never answers is tried with one key, and then undone", async () => {
    const seen: { key: string; attempt: number; value?: unknown }[] = [];
    const flow = workflow(
      "lost",
      {},
      (_, run) =>
        run.step("charge", (context) => (seen.push(context), Async.sleep(Infinity)), {
          attempts: 3,
          timeoutMs: 10,
          retryDelayMs: 5,
          undo: (value, context) => void seen.push({ ...context, value }),
        }),
    );
    await using app = await serving(backing, flow);
    const state = await app.run(flow.state(await app.run(flow.start()), WAIT));
    deepEqual(state, { tag: "Failed", error: { tag: "Timeout", ms: 10 } });
    const { key } = seen[0];
    deepEqual(seen, [...[1, 2, 3].map((attempt) => ({ key, attempt })), {
      key,
      attempt: 1,
      value: undefined,
    }]);
  });

  await t.step("a transaction that fails or returns an error leaves nothing", async () => {
    const write = (n: number) => Sql.run(sql`insert into once values (${n})`);
    const flow = workflow("exactly", {}, function* (_, run) {
      yield* run.transaction("flaky", function* ({ attempt }) {
        yield* write(attempt);
        if (attempt < 3) throw new Error("flaky");
      }, QUICKLY);
      const returned = yield* run.transaction("returned", function* () {
        yield* write(9);
        return err({ tag: "No" });
      });
      const twice = run.transaction("twice", () => write(3));
      const raised = yield* pipe(
        twice,
        Exception.catchTag({ ConstraintViolation: ({ kind }) => kind }),
      );
      return [returned, raised];
    });
    await using app = await serving(backing, flow);
    await app.run(Sql.run(sql`create table once (n integer primary key)`));
    const state = await app.run(flow.state(await app.run(flow.start()), WAIT));
    deepEqual(state, { tag: "Done", value: [err({ tag: "No" }), "unique"] });
    deepEqual((await app.run(Sql.rows(sql`select n from once`))).map(({ n }) => n), [3]);
    deepEqual(app.defects, ["flaky", "flaky"]);
  });

  await t.step("signals are kept in order, and a wait can time out", async () => {
    const flow = workflow("signals", { signals: { n: Schema.Number } }, function* (_, run) {
      const got = [];
      for (let count = 0; count < 10; count++) got.push(yield* run.waitFor("n", LONG));
      yield* pipe(run.waitFor("n", { timeoutMs: 20 }), Exception.catchAll(() => {}));
      return got;
    });
    await using app = await serving(backing, flow);
    const id = await app.run(Sql.transaction(function* () {
      const id = yield* flow.start();
      for (const n of [1, 2, 3]) yield* flow.signal(id, "n", n);
      return id;
    }));
    await Promise.all([4, 4, 4, 4, 4, 4, 4].map((n) => app.run(flow.signal(id, "n", n))));
    deepEqual(await app.run(flow.state(id, WAIT)), {
      tag: "Done",
      value: [1, 2, 3, 4, 4, 4, 4, 4, 4, 4],
    });
  });

  await t.step("a cancellation undoes the steps, and no transaction commits after it", async () => {
    const seen: unknown[] = [];
    const release = Promise.withResolvers<void>();
    const flow = workflow("cancelled", {}, function* (_, run) {
      yield* run.step("charge", function* () {
        seen.push("charging");
        yield* Async.await(() => release.promise);
        return "payment";
      }, { undo: (payment) => void seen.push(`refund ${payment}`) });
      yield* run.transaction("issue", noting(seen)("issue"));
    });
    await using app = await serving(backing, flow);
    const id = await app.run(flow.start());
    await eventually(() => seen.length > 0, 30_000);
    equal(await app.run(flow.cancel(id)), true);
    release.resolve();
    deepEqual(await app.run(flow.state(id, WAIT)), { tag: "Cancelled" });
    deepEqual(seen, ["charging", "refund payment"]);
  });

  await t.step(
    "branches run side by side, and a race has the same winner in every replay",
    async () => {
      let [running, most] = [0, 0];
      const flow = workflow("branches", { signals: { go: Schema.Boolean } }, function* (_, run) {
        const doubled = yield* par.map([30, 1, 15], (ms) =>
          run.step("double", function* () {
            most = Math.max(most, ++running);
            yield* Async.sleep(ms + 50);
            running--;
            return ms * 2;
          }));
        const slow = run.step("slow", function* () {
          yield* Async.sleep(200);
          return "slow";
        });
        const winner = yield* par.race([slow, run.step("quick", () => "quick")]);
        yield* run.waitFor("go", LONG);
        return { doubled, winner };
      });
      await using app = await serving(backing, flow);
      const id = await app.run(flow.start());
      await app.waitingFor(id, "go");
      await app.run(flow.signal(id, "go", true));
      const value = { doubled: [60, 2, 30], winner: "quick" };
      deepEqual([await app.run(flow.state(id, WAIT)), most], [{ tag: "Done", value }, 3]);
    },
  );

  await t.step(
    "a deploy can add a step and drop one, also for runs that are then cancelled",
    async () => {
      const seen: unknown[] = [];
      const note = noting(seen);
      const version = (second: boolean) =>
        workflow("deployed", { signals: { go: Schema.Boolean } }, function* (_, run) {
          if (second) yield* run.step("added", note("added"), { undo: note("undo added") });
          else yield* run.step("dropped", note("dropped"));
          const kept = yield* run.step("kept", note("kept", second), { undo: note("undo kept") });
          yield* run.waitFor("go", LONG);
          return kept;
        });
      const ids = [];
      {
        const flow = version(false);
        await using app = await serving(backing, flow);
        for (const at of [0, 1]) await app.waitingFor(ids[at] = await app.run(flow.start()), "go");
      }
      deepEqual(seen.splice(0), ["dropped", "kept", "dropped", "kept"]);
      const flow = version(true);
      await using app = await serving(backing, flow);
      await app.run(flow.signal(ids[0], "go", true));
      deepEqual(await app.run(flow.state(ids[0], WAIT)), { tag: "Done", value: false });
      await app.run(flow.cancel(ids[1]));
      deepEqual(await app.run(flow.state(ids[1], WAIT)), { tag: "Cancelled" });
      deepEqual(seen, ["added", "undo kept"]);
    },
  );

  await t.step("a shutdown runs no undo, and the next process resumes the run", async () => {
    const seen: unknown[] = [];
    const version = (hangs: boolean) =>
      workflow("resumed", {}, (_, run) =>
        run.step("work", function* ({ key }) {
          seen.push(key);
          if (hangs) yield* Async.sleep(Infinity);
        }, { undo: noting(seen)("undo") }));
    let id;
    {
      const flow = version(true);
      await using app = await serving(backing, flow);
      id = await app.run(flow.start());
      await eventually(() => seen.length > 0, 30_000);
    }
    const flow = version(false);
    await using app = await serving(backing, flow);
    deepEqual(await app.run(flow.state(id, WAIT)), { tag: "Done", value: undefined });
    deepEqual(seen, [seen[0], seen[0]]);
  });

  await t.step("a run that cannot go on is stuck, reported, listed and resumable", async () => {
    const broken = { body: true, undo: true };
    const seen: unknown[] = [];
    const flow = workflow("stuck", {}, function* (_, run) {
      yield* run.step("charge", noting(seen)("charge"), {
        ...QUICKLY,
        attempts: 2,
        undo: () => broken.undo ? Exception.fail({ tag: "Refused" }) : void seen.push("refund"),
      });
      if (broken.body) throw new Error("a bug");
      yield* Exception.fail({ tag: "SoldOut" });
    });
    await using app = await serving(backing, flow);
    const id = await app.run(flow.start(undefined, { key: "k" }));
    deepEqual(await app.run(flow.state(id, WAIT)), { tag: "Stuck", reason: "a bug" });
    const [listed, ...others] = await app.run(Workflows.list({ state: "stuck" }));
    deepEqual([listed.id, listed.name, listed.key, listed.reason, others], [
      id,
      "stuck",
      "k",
      "a bug",
      [],
    ]);
    equal(await app.run(Workflows.count({ name: "stuck", state: "stuck" })), 1);
    equal(await app.run(Workflows.count({ state: "stuck", olderThanMs: 600_000 })), 0);

    broken.body = false;
    equal(await app.run(flow.retry(id)), true);
    const reason = 'Cannot undo the step "charge": Refused';
    deepEqual(await app.run(flow.state(id, WAIT)), { tag: "Stuck", reason });
    broken.undo = false;
    equal(await app.run(Workflows.retry(id)), true);
    deepEqual(await app.run(flow.state(id, WAIT)), { tag: "Failed", error: { tag: "SoldOut" } });
    equal(await app.run(flow.retry(id)), false);
    deepEqual(seen, ["charge", "refund"]);
    equal(app.defects.length, 2);
    ok(app.defects[0].includes(id));
    match(app.defects[1], /is stuck: Cannot undo/);
    deepEqual(
      (await app.run(Workflows.history(id))).map(({ kind, undo }) => undo ? `undo ${kind}` : kind),
      [
        "began",
        "done",
        "stuck",
        "resume",
        "ending",
        "undo retry",
        "undo retry",
        "stuck",
        "resume",
        "undo done",
      ],
    );
  });

  await t.step("runs that share statements end as they do one at a time", async () => {
    const flow = workflow("many", { input: Schema.Number }, function* (n, run) {
      let sum = n;
      for (let at = 0; at < n % 5; at++) {
        const before = sum;
        sum = yield* run.step("add", () => before * 2 + at, { undo: () => {} });
        if (n % 3 === at) yield* run.sleep("rest", 1);
      }
      if (n % 7 === 0) yield* Exception.fail({ tag: "Seventh", sum });
      return sum;
    });
    await using app = await serving(backing, flow);
    const ending = async (n: number) => {
      const id = await app.run(flow.start(n));
      const state = await app.run(flow.state(id, WAIT));
      const history = await app.run(Workflows.history(id));
      return [state, history.map(({ kind, step, undo, value }) => [kind, step, undo, value])];
    };
    const numbers = Array.from({ length: 40 }, (_, n) => n);
    const alone = [];
    for (const n of numbers) alone.push(await ending(n));
    deepEqual(await Promise.all(numbers.map(ending)), alone);
    deepEqual(app.defects, []);
  });

  await t.step("ended runs are swept, and others are not", async () => {
    const flow = workflow(
      "swept",
      { input: Schema.Number, keepMs: 1_000 },
      (ms, run) => run.sleep("a", ms),
    );
    await using app = await serving(backing, flow);
    const [old, waiting] = await Promise.all([0, 600_000].map((ms) => app.run(flow.start(ms))));
    await app.run(flow.state(old, WAIT));
    await eventually(async () => {
      await app.run(flow.state(await app.run(flow.start(0)), WAIT));
      await app.run(Async.sleep(100));
      return !(await app.run(Workflows.list({ name: "swept" }))).some(({ id }) => id === old);
    }, 30_000);
    deepEqual(
      await app.run(Sql.rows(sql`select * from typelang_journal_v1 where run = ${old}`)),
      [],
    );
    deepEqual(await app.run(flow.state(waiting)), { tag: "Running" });
  });
}
