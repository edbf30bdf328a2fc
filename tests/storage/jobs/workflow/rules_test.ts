/** The rules of workflows that do not depend on the database. */
import {
  deepStrictEqual as deepEqual,
  match,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import {
  Async,
  defineInterface,
  ensuring,
  err,
  Exception,
  fallible,
  Log,
  ok,
  op,
  par,
  pipe,
  type Program,
  Resource,
} from "@typelang/core";
import { Jobs, type Run, workflow, Workflows } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { createApp, json, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { eventually } from "../../../support/wire.ts";
import { type Backing, noting, QUICKLY, serving, WAIT } from "./contract.ts";

const inMemory: Backing = () => [Sql.sqlite(":memory:"), Jobs.sqlite()];

/** How a run of `body` ends. */
async function ending(body: (run: Run) => unknown) {
  const flow = workflow("flow", {}, (_, run) => body(run));
  await using app = await serving(inMemory, flow);
  return await app.run(flow.state(await app.run(flow.start()), WAIT));
}

const failing = (error: object) => () => Exception.fail(error as { tag: string });

Deno.test("outages are tried again, and any other typed error is the step's answer", async () => {
  const cases: [object, attempts: number, undone: boolean][] = [
    [{ tag: "Declined" }, 1, false],
    [{ tag: "HttpStatus", status: 402 }, 1, false],
    [{ tag: "HttpDecode" }, 1, true],
    [{ tag: "Mine", uncertain: true }, 2, true],
    ...[408, 429, 500, 503].map((status) => [{ tag: "HttpStatus", status }, 2, true] as never),
    ...["HttpNetwork", "SqlUnavailable", "StoreUnavailable", "Timeout"].map((tag) =>
      [{ tag }, 2, true] as never
    ),
  ];
  for (const [error, ...expected] of cases) {
    let [attempts, undone] = [0, false];
    const state = await ending((run) =>
      run.step("a", () => (attempts++, failing(error)()), {
        ...QUICKLY,
        attempts: 2,
        undo: () => void (undone = true),
      })
    );
    deepEqual([state, attempts, undone], [{ tag: "Failed", error }, ...expected]);
  }
});

Deno.test("a refusal after a lost answer is undone, and so is a lost answer under another name", async () => {
  const works = [
    ({ attempt }: { attempt: number }) =>
      failing({ tag: attempt === 1 ? "HttpNetwork" : "Declined" })(),
    () =>
      pipe(
        Async.await((signal) => new Promise((_, reject) => signal.onabort = reject)),
        Async.timeout(1),
        Exception.catchAll(failing({ tag: "Declined" })),
      ),
  ];
  for (const work of works) {
    const seen: unknown[] = [];
    const state = await ending((run) =>
      run.step("a", work as () => void, { ...QUICKLY, undo: noting(seen)("undo") })
    );
    deepEqual([state, seen], [{ tag: "Failed", error: { tag: "Declined" } }, ["undo"]]);
  }
});

Deno.test("a step that wrote before it failed is undone, and one whose only write refused is not", async () => {
  const Card = defineInterface("Card", {
    post: fallible<(works: boolean) => void, { tag: "No" }>(),
  });
  const card = Card.handler({ post: (works) => works ? ok() : err({ tag: "No" }) });
  const insert = Sql.run(sql`insert into half values (1)`);
  const no = failing({ tag: "No" })();
  const works: Record<string, Program<unknown, unknown>[]> = {
    "undone: two writes": [Card.post(true), Card.post(false)],
    "undone: a row": [insert, no],
    "one write": [Card.post(false)],
    "a read": [Sql.rows(sql`select 1`), Card.post(false)],
    "a rollback": [Sql.transaction(par.all([insert, no]))],
    "a refused row": [insert],
  };
  const seen: unknown[] = [];
  const flow = workflow(
    "half",
    { input: Schema.String },
    (name, run) =>
      run.step(name, function* () {
        for (const program of works[name]) yield* program as Program<void>;
      }, { undo: noting(seen)(name) }),
  );
  await using app = await serving(() => [...inMemory(), card] as never, flow);
  await app.run(Sql.run(sql`create table half (n integer primary key)`));
  for (const name of Object.keys(works)) {
    if (name === "a rollback") await app.run(Sql.run(sql`delete from half`));
    if (name === "a refused row") await app.run(insert);
    equal((await app.run(flow.state(await app.run(flow.start(name)), WAIT))).tag, "Failed", name);
  }
  deepEqual(seen, Object.keys(works).filter((name) => name.startsWith("undone")));
});

Deno.test("an undo waits for a step that ignores its signal, until that step's timeout", async () => {
  const outcomes = [[true, 60_000], [false, 2_500]] as const;
  const seen = await Promise.all(outcomes.map(async ([settles, timeoutMs]) => {
    const seen: string[] = [];
    const answer = Promise.withResolvers<void>();
    const charge = (signal: AbortSignal) => {
      if (settles) signal.onabort = () => setTimeout(answer.resolve, 200);
      return answer.promise.then(() => void seen.push("charged"));
    };
    await ending((run) =>
      par.all([
        run.step("charge", () => Async.await(charge), { timeoutMs, undo: noting(seen)("refund") }),
        run.step("stock", failing({ tag: "No" })),
      ])
    );
    answer.resolve();
    await new Promise((resolve) => setTimeout(resolve));
    return seen;
  }));
  deepEqual(seen, [["charged", "refund"], ["refund", "charged"]]);
});

Deno.test("an undo also waits for a promise that its step has given up on", async () => {
  const seen: unknown[] = [];
  const charge = () =>
    new Promise((resolve) => setTimeout(resolve, 100)).then(noting(seen)("charged"));
  const impatient = () => pipe(Async.await(charge), Async.timeout(1));
  await ending((run) => run.step("a", impatient, { attempts: 1, undo: noting(seen)("refund") }));
  deepEqual(seen, ["charged", "refund"]);
});

Deno.test("a caught failure of a par undoes the steps whose values it dropped", async () => {
  const seen: unknown[] = [];
  const state = await ending(function* (run) {
    const book = (name: string) => run.step(name, () => {}, { undo: noting(seen)(name) });
    const hotel = function* () {
      yield* run.sleep("a moment", 20);
      yield* run.step("hotel", failing({ tag: "Full" }));
    };
    yield* par.all([
      book("visa"),
      pipe(par.all([book("flight"), hotel]), Exception.catchAll(() => {})),
    ]);
  });
  deepEqual([state.tag, seen], ["Done", ["flight"]]);
});

Deno.test("undefined in an array, NaN and the infinities come back as they were", async () => {
  const value = [undefined, { list: [1, undefined, [NaN]] }, Infinity, -Infinity, null, 0, "NaN"];
  deepEqual(await ending((run) => run.step("a", () => value)), { tag: "Done", value });
});

Deno.test("a cancelled run whose finalizer would wait for ever is stuck", async () => {
  const flow = workflow(
    "endless",
    { signals: { go: Schema.Boolean } },
    (_, run) => pipe(run.sleep("long", 600_000), ensuring(() => run.waitFor("go"))),
  );
  await using app = await serving(inMemory, flow);
  const id = await app.run(flow.start());
  await app.waitingFor(id, "long");
  await app.run(flow.cancel(id));
  match(JSON.stringify(await app.run(flow.state(id, WAIT))), /Stuck.*a finalizer waits/);
});

Deno.test("a run that succeeds undoes the steps that it went on without", async () => {
  const seen: unknown[] = [];
  const undo = (name: string) => ({
    attempts: 1,
    undo: (value: unknown) => void seen.push([name, value]),
  });
  const state = await ending(function* (run) {
    const lost = run.step("lost", failing({ tag: "HttpNetwork" }), undo("lost"));
    yield* pipe(lost, Exception.catchAll(() => {}));
    const slow = run.step("slow", function* () {
      yield* Async.sleep(50);
      return 1;
    }, undo("slow"));
    return yield* par.race([slow, run.step("quick", () => 2, undo("quick"))]);
  });
  deepEqual([state, seen], [{ tag: "Done", value: 2 }, [["slow", 1], ["lost", undefined]]]);
});

Deno.test("a step that keeps throwing fails with StepFailed, and a returned error fails the run", async () => {
  const thrower = () => {
    throw new Error("no such column");
  };
  deepEqual(await ending((run) => run.step("a", thrower, { ...QUICKLY, attempts: 2 })), {
    tag: "Failed",
    error: { tag: "StepFailed", step: "a", message: "no such column" },
  });
  deepEqual(await ending(() => err({ tag: "No" })), { tag: "Failed", error: { tag: "No" } });
});

Deno.test("a value goes through its stored form at once, and an error keeps what can be stored", async () => {
  const given = { list: [1], gone: undefined };
  const state = await ending(function* (run) {
    const value = yield* run.step("a", () => given);
    return [value === given, Object.keys(value)];
  });
  deepEqual(state, { tag: "Done", value: [false, ["list"]] });
  const error = Object.assign(new RangeError("too far"), {
    tag: "Far",
    body: "x".repeat(99_000),
    at: new Map(),
  });
  deepEqual(await ending((run) => run.step("a", failing(error))), {
    tag: "Failed",
    error: { tag: "Far", name: "RangeError", message: "too far", body: "x".repeat(4_000) },
  });
});

Deno.test("what the compiler could not see leaves the run stuck, with its cause", async () => {
  const cases: [(run: Run) => unknown, RegExp][] = [
    [() => Async.now(), /Cannot perform Async.now in a workflow's body: put it in run.step/],
    [(run) => run.step("a", (): unknown => new Map()), /store the result of "a".*got Map/],
    [(run) => run.transaction("a", () => "x".repeat(64_001)), /over 64000 bytes/],
    [() => new Date(NaN), /store the result of "flow"/],
    [(run) => run.step("", () => 1), /1 to 200 characters/],
    [(run) => run.sleep("a", NaN), /ms must be/],
    [(run) => run.step("a", () => 1, { attempts: 0 }), /attempts must be/],
    [(run) => run.waitFor("nope" as never), /not among the workflow's signals/],
  ];
  for (const [body, reason] of cases) {
    const state = await ending(body);
    match(state.tag === "Stuck" ? state.reason : state.tag, reason);
  }
  const nested = await ending((run) => run.step("a", () => run.sleep("b", 1), { attempts: 1 }));
  match(JSON.stringify(nested), /inside a step/);
});

Deno.test("the body's finalizers run when it ends or is cancelled, and not when it waits", async () => {
  const seen: unknown[] = [];
  const flow = workflow(
    "tidy",
    {},
    (_, run) =>
      pipe(
        run.sleep("long", 600_000),
        ensuring(() => pipe(run.step("tidy", noting(seen)("tidy")), Exception.catchAll(() => {}))),
      ),
  );
  await using app = await serving(inMemory, flow);
  const id = await app.run(flow.start());
  await app.waitingFor(id, "long");
  deepEqual(seen, []);
  await app.run(Workflows.cancel(id));
  deepEqual([await app.run(flow.state(id, WAIT)), seen], [{ tag: "Cancelled" }, ["tidy"]]);
});

Deno.test("a cancellation stops a step that hangs, and undoes it", async () => {
  const seen: unknown[] = [];
  const flow = workflow(
    "hung",
    {},
    (_, run) =>
      run.step("a", () => (seen.push("began"), Async.sleep(Infinity)), {
        undo: (value) => void seen.push(value),
      }),
  );
  await using app = await serving(inMemory, flow);
  const id = await app.run(flow.start());
  await eventually(() => seen.length > 0);
  await app.run(flow.cancel(id));
  deepEqual([await app.run(flow.state(id, WAIT)), seen], [{ tag: "Cancelled" }, [
    "began",
    undefined,
  ]]);
});

Deno.test("a stuck run can be cancelled, unless its undo is gone, and can then be discarded", async () => {
  const seen: unknown[] = [];
  let reaches = true;
  const flow = workflow("buggy", {}, function* (_, run) {
    if (reaches) yield* run.step("a", () => 1, { undo: noting(seen)("undo") });
    throw new Error("a bug");
  });
  await using app = await serving(inMemory, flow);
  const ids = [await app.run(flow.start()), await app.run(flow.start())];
  const cancelled = async (
    id: string,
  ) => (await app.run(flow.cancel(id)), app.run(flow.state(id, WAIT)));
  for (const id of ids) await app.run(flow.state(id, WAIT));
  deepEqual([await cancelled(ids[0]), seen], [{ tag: "Cancelled" }, ["undo"]]);
  reaches = false;
  const reason = 'Cannot undo the step "a": the body does not get to it. All else is undone. ' +
    "Have the body reach it and retry the run, or undo it by hand and discard the run";
  deepEqual(await cancelled(ids[1]), { tag: "Stuck", reason });
  deepEqual(await app.run(par.map(ids, (id) => Workflows.discard(id))), [false, true]);
  equal(await app.run(Workflows.count()), 1);
});

Deno.test("each attempt has the app's handlers set up for it, and ends before it is saved", async () => {
  const seen: unknown[] = [];
  const Db = defineInterface("Db", { write: op<(what: string) => void>() });
  const db = Db.handlerWith({
    setup: () =>
      Resource.acquire(() => [] as string[], (rows, { tag }) => void seen.push([tag, ...rows])),
    operations: (rows) => ({ write: (what) => void rows.push(what) }),
  });
  const flow = workflow("handlers", {}, function* (_, run) {
    yield* run.step("a", () => Db.write("a"));
    yield* run.step("b", function* () {
      yield* Db.write("b");
      yield* Exception.fail({ tag: "No" });
    });
  });
  await using app = createApp({
    routes: [],
    jobs: [flow],
    handlers: [Sql.sqlite(":memory:"), Jobs.manual(), db],
  });
  await app.run(flow.start());
  await app.run(Jobs.runDue());
  deepEqual(seen.filter((each) => (each as string[]).length > 1), [["Success", "a"], [
    "Failure",
    "b",
  ]]);
});

Deno.test("a run whose entry is refused does not hold up those that share its statement", async () => {
  const flow = workflow(
    "shared",
    { input: Schema.String },
    (name, run) => run.step(name, () => name),
  );
  await using app = await serving(inMemory, flow);
  await app.run(Workflows.count());
  await app.run(Sql.run(sql`create trigger refuse before insert on typelang_journal_v1
    when new.step = '1:bad' begin select raise(abort, 'refused'); end`));
  const [bad, ...good] = await app.run(
    Sql.transaction(par.map(["bad", "a", "b"], (name) => flow.start(name))),
  );
  const states = await Promise.all(good.map((id) => app.run(flow.state(id, WAIT))));
  deepEqual(states, ["a", "b"].map((value) => ({ tag: "Done", value })));
  deepEqual(await app.run(flow.state(bad)), { tag: "Running" });
  await app.run(Sql.run(sql`drop trigger refuse`));
  deepEqual(await app.run(flow.state(bad, WAIT)), { tag: "Done", value: "bad" });
});

Deno.test("runDue with early skips one wait of each run", async () => {
  const flow = workflow("skipped", { signals: { go: Schema.Boolean } }, function* (_, run) {
    yield* run.sleep("a day", 86_400_000);
    yield* run.waitFor("go", { timeoutMs: 600_000 });
  });
  await using app = createApp({
    routes: [],
    jobs: [flow],
    handlers: [Sql.sqlite(":memory:"), Jobs.manual()],
  });
  const id = await app.run(flow.start());
  await app.run(Jobs.runDue());
  await app.run(Jobs.runDue({ early: true }));
  deepEqual(await app.run(flow.state(id)), { tag: "Running" });
  await app.run(Jobs.runDue({ early: true }));
  deepEqual(await app.run(flow.state(id)), {
    tag: "Failed",
    error: { tag: "Timeout", ms: 600_000 },
  });
});

Deno.test("bad input is refused where it is given, and an unknown id is a 404", async () => {
  const flow = workflow(
    "checked",
    { input: Schema.Number, signals: { go: Schema.Boolean } },
    () => {},
  );
  const other = workflow("other", {}, () => {});
  const show = route("GET /:id", function* ({ params }) {
    return json(yield* flow.state(params.id));
  });
  const handlers = [Sql.sqlite(":memory:"), Jobs.manual()] as const;
  await using app = createApp({ routes: [show], jobs: [flow, other], handlers });
  const id = await app.run(flow.start(1));
  const status = async (id: string) =>
    (await app.fetch(new Request(`http://localhost/${id}`))).status;
  deepEqual([await status(id), await status("x"), await status(await app.run(other.start()))], [
    200,
    404,
    404,
  ]);
  await rejects(app.run(flow.start("1" as never)), /Cannot start "checked": it does not fit/);
  await rejects(app.run(flow.signal(id, "go", 1 as never)), /Cannot signal "go": it does not fit/);
  throws(() => flow.signal(id, "toString" as never, 1 as never), /not among the signals/);
  throws(() => flow.start(1, { key: "k".repeat(257) }), /at most 256/);
  throws(() => workflow("a b", {}, () => {}), /its name must be/);
  throws(() => workflow("a", { keepMs: -1 }, () => {}), /keepMs must be/);
});

Deno.test("a cancellation that yields true is never followed by Done", async () => {
  const seen: unknown[] = [];
  let waits = true;
  const flow = workflow("late", { signals: { go: Schema.Boolean } }, function* (_, run) {
    yield* run.step("charge", () => {}, { undo: noting(seen)("refund") });
    if (waits) yield* run.waitFor("go");
  });
  await using app = await serving(() => [Sql.sqlite(":memory:"), Jobs.manual()], flow);
  const ids = [await app.run(flow.start()), await app.run(flow.start())];
  await app.run(Jobs.runDue());
  // The first has all that it needs, though no worker has seen that. The second gets there by a deploy.
  await app.run(flow.signal(ids[0], "go", true));
  deepEqual(await app.run(par.map(ids, flow.cancel)), [false, true]);
  waits = false;
  await app.run(Jobs.runDue());
  const states = await app.run(par.map(ids, (id) => flow.state(id)));
  deepEqual([states.map(({ tag }) => tag), seen], [["Done", "Cancelled"], ["refund"]]);
});

Deno.test("a defect is logged with its workflow, its run and its step", async () => {
  const flow = workflow("typo", {}, function* (_, run) {
    yield* pipe(
      run.step("issue", () => JSON.parse("{"), { attempts: 1 }),
      Exception.catchAll(() => {}),
    );
    throw new Error("a bug");
  });
  const logs: string[] = [];
  await using app = createApp({
    routes: [],
    jobs: [flow],
    handlers: [Log.to(({ message }) => logs.push(message)), Sql.sqlite(":memory:"), Jobs.manual()],
  });
  const id = await app.run(flow.start());
  await app.run(Jobs.runDue());
  deepEqual(logs, [
    `Defect in the step "issue" of the workflow "typo" (run ${id})`,
    `Defect in the workflow "typo" (run ${id})`,
  ]);
});
