/** What a simulation finds and tells must not depend on the machine's clock. */
import { match, rejects, strictEqual as equal } from "node:assert/strict";
import { job, Jobs } from "@typelang/core/jobs";
import { createApp, empty, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { simulate } from "@typelang/core/testing";

Deno.test("workers that are woken together claim in one order, however the machine pauses them", async () => {
  const [pack, bill] = ["pack", "bill"].map((name) =>
    job(name, {}, () => Sql.rows(sql`select ${name}`))
  );
  const plan = job("plan", {}, () => Sql.transaction(bill.enqueue()));
  const order = route("POST /", function* () {
    yield* pack.enqueue(undefined, { delayMs: 500 });
    yield* plan.enqueue();
    return empty();
  });
  const counts = new Set<number>();
  const real = performance.now;
  try {
    // A busy machine: now and then, the clock leaps past a fiber's slice of time.
    for (const every of [7, 13, 23, 37, 59, 101]) {
      let reads = 0;
      performance.now = () => real.call(performance) + 10 * Math.floor(++reads / every);
      const { runs } = await simulate({
        world: () => ({
          app: createApp({
            routes: [order],
            jobs: [pack, plan, bill],
            handlers: [Sql.sqlite(":memory:"), Jobs.sqlite()],
          }),
        }),
        users: [(browser) => browser.post("/")],
        faults: ["timeout"],
      });
      counts.add(runs);
    }
  } finally {
    performance.now = real;
  }
  equal(counts.size, 1);
});

Deno.test("the story has an arrow before an answer that is an array", async () => {
  const list = route("GET /", function* () {
    yield* Sql.rows(sql`select 1 as n`);
    return empty();
  });
  const simulation = simulate({
    world: () => ({ app: createApp({ routes: [list], handlers: [Sql.sqlite(":memory:")] }) }),
    users: [(browser) => browser.get("/")],
    check: () => false,
  });
  await rejects(simulation, (error: Error) => {
    match(error.message, /"select 1 as n"\) → \[ \{ n: 1 \} \]/);
    return true;
  });
});
