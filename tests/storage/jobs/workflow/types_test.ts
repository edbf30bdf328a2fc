import { strictEqual as equal } from "node:assert/strict";
import {
  Async,
  defineInterface,
  err,
  Exception,
  fallible,
  fn,
  Http,
  Log,
  ok,
  par,
  pipe,
  Random,
  type Yields,
} from "@typelang/core";
import { Jobs, type Run, workflow } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { createApp, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";

const Card = defineInterface("Card", {
  charge: fallible<(key: string) => { id: string; at: Date }, { tag: "Declined" }>(),
});
const card = Card.handler({ charge: (id) => ok({ id, at: new Date(0) }) });
const storage = () => [Sql.sqlite(":memory:"), Jobs.manual()] as const;

type Tree = { readonly children: readonly Tree[] };
const charge = fn(function* (run: Run) {
  return yield* run.step("charge", ({ key }) => Card.charge(key), {
    undo: (payment) => Log.info(`${payment?.id}`),
  });
});
const checkout = workflow(
  "checkout",
  { input: Schema.Number, signals: { code: Schema.String } },
  function* (cents, run) {
    yield* Log.info("began");
    const [payment] = yield* par.all([charge(run), run.sleep("rest", 1)]);
    yield* run.transaction("rows", () => Sql.rows(sql`select 1`), { undo: (rows) => rows.length });
    yield* run.step("tree", (): Tree => ({ children: [] }));
    yield* run.step("mail all", () => par.map(["a", "b"], (to) => Log.info(to)));
    const code = yield* pipe(
      run.waitFor("code", { timeoutMs: 1 }),
      Exception.catchTag({ Timeout: () => "none" }),
    );
    return { cents, code, at: payment.at };
  },
);

workflow("http-errors", {}, (_, run) => run.step("post", () => Http.post("http://localhost")));

Deno.test("a workflow's input, signals, result, errors and needs are typed", () => {
  const read = (state: Yields<ReturnType<typeof checkout.state>>) =>
    state.tag === "Done"
      ? state.value.at.getTime() + state.value.cents + state.value.code.length
      : state.tag === "Failed" && state.error.tag === "Declined";
  equal(read({ tag: "Failed", error: { tag: "Declined" } }), true);
  // @ts-expect-error: the input is a number
  checkout.start("1");
  // @ts-expect-error: the signal is a string
  checkout.signal("id", "code", 1);
  createApp({ routes: [], jobs: [checkout], handlers: [...storage(), card] });
  // @ts-expect-error: a step needs Card
  createApp({ routes: [], jobs: [checkout], handlers: storage() });
  // @ts-expect-error: the workflow is started, and not listed
  createApp({ routes: [route("POST /", () => checkout.start(1))], handlers: storage() });
});

Deno.test("a body that could not be repeated does not compile", () => {
  class Money {
    #cents = 1;
    get cents() {
      return this.#cents;
    }
  }
  class Declined extends Error {
    readonly tag = "Declined";
  }
  const taken = { tag: "Taken", seats: new Set([1]) } as const;
  const refused = [
    // @ts-expect-error: the clock is outside a step
    workflow("a", {}, function* () {
      return yield* Async.now();
    }),
    // @ts-expect-error: so is the randomness
    workflow("a", {}, () => Random.uuid()),
    // @ts-expect-error: and the database, in a branch
    workflow("a", {}, (_, run) => par.race([run.sleep("a", 1), Sql.run(sql`select 1`)])),
    // @ts-expect-error: a timeout needs the clock
    workflow("a", {}, (_, run) => pipe(run.sleep("a", 1), Async.timeout(1))),
    // @ts-expect-error: a Map would not come back
    workflow("a", {}, (_, run) => run.step("a", () => ({ all: [new Map()] }))),
    // @ts-expect-error: nor would an instance of a class
    workflow("a", {}, (_, run) => run.step("a", () => new Money())),
    // @ts-expect-error: nor an Error
    workflow("a", {}, (_, run) => run.transaction("a", () => ({ problem: new Error() }))),
    // @ts-expect-error: nor a typed error that is one
    workflow("a", {}, (_, run) => run.step("a", () => Exception.fail(new Declined()))),
    // @ts-expect-error: nor a Set in a typed error
    workflow("a", {}, (_, run) => run.step("a", () => Exception.fail(taken))),
    // @ts-expect-error: nor in one that is returned
    workflow("a", {}, (_, run) => run.step("a", () => err(taken))),
    // @ts-expect-error: nor a function, from the body
    workflow("a", {}, () => ({ next() {} })),
    // @ts-expect-error: a promise needs Async.await
    workflow("a", {}, (_, run) => run.step("a", () => Promise.resolve(1))),
    // @ts-expect-error: the answer may never have come
    workflow("a", {}, (_, run) => run.step("a", () => ({ id: 1 }), { undo: (made) => made.id })),
    // @ts-expect-error: there is no such signal
    workflow("a", {}, (_, run) => run.waitFor("code")),
  ];
  equal(refused.length, 14);
});
