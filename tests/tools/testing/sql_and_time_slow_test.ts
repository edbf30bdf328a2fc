/** Simulated faults of `Sql`, and races that need time to pass. */
import { deepStrictEqual as deepEqual, rejects, strictEqual as equal } from "node:assert/strict";
import { Exception, pipe, type Program } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { createApp, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { type Fault, simulate } from "@typelang/core/testing";

const insert = Sql.run(sql`insert into t values (1)`);
const OUTAGE = { tag: "SqlUnavailable", message: "down", uncertain: false };

/** Each status that some schedule ends in, with the number of rows that it leaves. */
async function endings(work: Program<unknown, unknown>, fault: Fault): Promise<string[]> {
  const seen = new Set<string>();
  const pay = route("POST /", function* () {
    yield* work as Program<unknown, Sql>;
    return text("ok");
  });
  await simulate({
    async world() {
      const app = createApp({ routes: [pay], handlers: [Sql.sqlite(":memory:")] });
      await app.run(Sql.run(sql`create table t (n)`));
      return { app };
    },
    users: [(browser) => browser.post("/")],
    faults: [fault],
    async check({ app }, [{ status }]) {
      seen.add(`${status} ${(await app.run(Sql.rows(sql`select * from t`))).length}`);
    },
  });
  return [...seen].sort();
}

Deno.test("a commit can lose its answer", async () => {
  const fault = {
    operation: "Sql.commit",
    error: { ...OUTAGE, uncertain: true },
    afterEffect: true,
  };
  deepEqual(await endings(Sql.transaction(insert), fault), ["200 1", "503 0", "503 1"]);
});

Deno.test("an injected conflict is retried, unless the transaction has no retries", async () => {
  for (const operation of ["Sql.run", "Sql.commit"]) {
    const fault = { operation, error: { tag: "TransactionConflict", message: "" } };
    deepEqual(await endings(Sql.transaction(insert), fault), ["200 1"]);
    deepEqual(await endings(Sql.transaction(insert, { retries: 0 }), fault), ["200 1", "503 0"]);
  }
});

Deno.test("an injected outage ends its transaction, even if it is caught", async () => {
  for (const inner of [insert, Sql.transaction(insert)]) {
    const caught = Sql.transaction(pipe(inner, Exception.catchAll(() => {})));
    deepEqual(await endings(caught, { operation: "Sql", error: OUTAGE }), ["200 1", "503 0"]);
  }
});

function bonusAfter(delayMs: number, safe: boolean) {
  const bonus = job("bonus", {}, function* () {
    if (safe) yield* Store.increment("n");
    else yield* Store.set("n", ((yield* Store.get<number>("n")) ?? 0) + 1);
  });
  const routes = [
    route("POST /bonus", function* () {
      yield* bonus.enqueue(undefined, { delayMs });
      return text("ok");
    }),
    route("POST /top-up", function* () {
      yield* Store.increment("n");
      return text("ok");
    }),
  ] as const;
  return simulate({
    world: () => ({
      app: createApp({ routes, jobs: [bonus], handlers: [Sql.sqlite(":memory:"), Jobs.sqlite()] }),
    }),
    users: [(browser) => browser.post("/bonus"), (browser) => browser.post("/top-up")],
    faults: ["late"],
    check: async ({ app }) => await app.run(Store.get("n")) === 2,
  });
}

Deno.test("a late request races with a delayed job, and its schedule says so", async () => {
  for (const delayMs of [1, 900_000]) {
    await rejects(bonusAfter(delayMs, false), /the next request is late[^]*t!late/);
    equal((await bonusAfter(delayMs, true)).exhausted, true);
  }
});
