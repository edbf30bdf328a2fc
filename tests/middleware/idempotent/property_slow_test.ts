/** Random routes, in random middleware, under random schedules and faults: nothing happens twice. */
import { deepStrictEqual as deepEqual, ok } from "node:assert/strict";
import { Async, Exception, gen, type Program, Random, stack } from "@typelang/core";
import { idempotent, session, timeout } from "@typelang/core/middleware";
import { problem, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { type Browser, type Fault, simulate } from "@typelang/core/testing";
import { inTransaction, KEYED, Session, shop } from "./shop.ts";

const FAULTS: Fault[] = [
  "resend",
  "disconnect",
  "timeout",
  { operation: "Store", error: { tag: "StoreUnavailable", uncertain: true }, afterEffect: true },
  { operation: "Sql.commit", error: { tag: "SqlUnavailable", uncertain: true }, afterEffect: true },
];

const insert = (n: number) => Sql.run(sql`insert into orders values (${n})`);

/** Each gets its place in the route, and `outside`, where writes that no rollback undoes are listed. */
const STEPS: Record<string, (n: number, outside: number[]) => Program<unknown, unknown>> = {
  statement: insert,
  transaction: (n) => Sql.transaction(insert(n)),
  outside: (n, outside) => Async.try(() => outside.push(n)),
  login: () => Session.login({ user: "ada" }),
  pause: () => Async.sleep(100),
  // So long that its claim lapses, since a simulation has no heartbeats.
  stall: () => Async.sleep(3_000),
};

const ENDS = {
  success: () => text("Done"),
  refusal: () => problem(422),
  outage: () => Exception.fail({ tag: "SqlUnavailable" }),
};

const plan = gen(function* () {
  const pick = function* <T>(choices: readonly T[]) {
    return choices[Math.floor((yield* Random.next()) * choices.length)];
  };
  const steps = [];
  for (let left = yield* pick([1, 2, 3]); left > 0; left--) {
    steps.push(yield* pick(Object.keys(STEPS)));
  }
  const layers = [];
  const unplaced = ["once", "session", ...yield* pick([[], ["timeout"], ["transaction"]])];
  while (unplaced.length > 0) {
    layers.push(...unplaced.splice(unplaced.indexOf(yield* pick(unplaced)), 1));
  }
  const end = yield* pick(["success", "success", "refusal", "outage"] as const);
  return { steps, layers, end, store: yield* pick(["sql", "memory"] as const) };
});

Deno.test("no write of a keyed request is made twice, and a success has made each once", async () => {
  const statuses = new Set<number>();
  for (let seed = 1; seed <= 40; seed++) {
    const { steps, layers, end, store } = await stack(Random.seeded(seed)).run(plan);
    const placesOf = (...names: string[]) =>
      steps.flatMap((step, n) => names.includes(step) ? [n] : []);
    const world = async () => {
      const outside: number[] = [];
      const named: Record<string, unknown> = {
        once: idempotent({ leaseMs: 1_000 }),
        session: session(Session),
        timeout: timeout(5_000),
        transaction: inTransaction,
      };
      const made = await shop({
        middleware: layers.map((name) => named[name]),
        store: Store[store](),
        *work() {
          for (const [n, step] of steps.entries()) yield* STEPS[step](n, outside);
          return ENDS[end]();
        },
      });
      await made.app.run(Store.get("any"));
      return { app: made.app, outside };
    };
    const twice = async (browser: Browser) => [
      (await browser.post("/orders", { headers: KEYED })).status,
      (await browser.post("/orders", { headers: KEYED })).status,
    ];
    const commits = steps.includes("transaction") || layers.includes("transaction");
    await simulate({
      world,
      users: [twice],
      faults: commits && end === "success" ? FAULTS : FAULTS.slice(0, -1),
      maxFaults: 2,
      runs: 25,
      seed,
      async check({ app, outside }, [answers]) {
        const rows = await app.run(Sql.rows(sql`select n from orders`) as never) as { n: number }[];
        const made = [...rows.map(({ n }) => n), ...outside].toSorted();
        deepEqual(made, [...new Set(made)]);
        if (answers.includes(200)) deepEqual(made, placesOf("statement", "transaction", "outside"));
        answers.forEach((status) => statuses.add(status));
      },
    }).catch((cause) => {
      throw new Error(`Seed ${seed}: ${JSON.stringify({ steps, layers, end, store })}`, { cause });
    });
  }
  for (const status of [200, 409, 422, 503]) ok(statuses.has(status), `${status}`);
});
