/** A checkout in the simulator. */
import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { defineInterface, err, fallible, ok as fine } from "@typelang/core";
import { Jobs, workflow, Workflows } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { idempotencyKey, idempotent } from "@typelang/core/middleware";
import { Store } from "@typelang/core/store";
import { createApp, json, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { type Fault, simulate } from "@typelang/core/testing";

const Card = defineInterface("Card", {
  charge: fallible<(key: string) => string, { tag: "HttpNetwork" }>(),
  refund: fallible<(key: string) => void, { tag: "HttpNetwork" }>(),
  send: fallible<() => void, { tag: "NoAddress" }>(),
});

const checkout = workflow("checkout", { input: Schema.Boolean }, function* (_, run) {
  yield* run.transaction("hold", () => Sql.run(sql`insert into seats values (${run.id})`), {
    undo: () => Sql.run(sql`delete from seats where run = ${run.id}`),
  });
  yield* run.step("charge", ({ key }) => Card.charge(key), {
    undo: (_, { key }) => Card.refund(key),
  });
  yield* run.sleep("cooling off", 60_000);
  yield* run.step("send", () => Card.send());
});

const buy = route("POST /", function* () {
  const id = yield* checkout.start(true);
  return json({ id, state: (yield* checkout.state(id, { waitMs: 50 })).tag });
});
const cancel = route("DELETE /:id", function* ({ params }) {
  return json(yield* checkout.cancel(params.id));
});

async function shop(sends: boolean, queue = Jobs.sqlite()) {
  const charged = new Set<string>();
  const card = Card.handler({
    charge: (key) => fine((charged.add(key), key)),
    refund: (key) => fine(void charged.delete(key)),
    send: () => sends ? fine() : err({ tag: "NoAddress" }),
  });
  const app = createApp({
    routes: [buy, cancel],
    jobs: [checkout],
    handlers: [Sql.sqlite(":memory:"), queue, card],
  });
  await app.run(Sql.run(sql`create table seats (run text)`));
  return { app, charged };
}

/** The states in which runs ended, on any schedule. Each has its charge and its seat, or neither. */
async function endings(sends: boolean, cancels: boolean, faults: Fault[], runs: number) {
  const seen = new Set<string>();
  const result = await simulate({
    world: () => shop(sends),
    users: [async (browser) => {
      const { id } = await (await browser.post("/")).json();
      return cancels ? await browser.delete(`/${id}`) : undefined;
    }],
    faults,
    runs,
    async check({ app, charged }, [answer]) {
      const [{ state = "not started" } = {}] = await app.run(Workflows.list());
      seen.add(state);
      if (state === "done" && answer?.ok) equal(await answer.json(), false);
      const kept = Number(state === "done");
      deepEqual([charged.size, (await app.run(Sql.rows(sql`select * from seats`))).length], [
        kept,
        kept,
      ]);
    },
  });
  ok(result.runs > 30);
  return [...seen].sort();
}

Deno.test("a checkout finishes, or is undone, after a crash at any step", async () => {
  deepEqual(await endings(true, false, ["crash"], 150), ["done", "not started"]);
  deepEqual(await endings(false, false, ["crash"], 150), ["failed", "not started"]);
});

Deno.test("so it does when it is cancelled, delivered twice, or loses an answer", async () => {
  const lost = { operation: "Card.charge", error: { tag: "HttpNetwork" }, afterEffect: true };
  equal((await endings(true, true, ["crash", "redelivery", "timeout", lost], 200))[0], "cancelled");
});

Deno.test("a request that is repeated after a crash gets the run that its key started", async () => {
  const note = workflow("note", {}, () => {});
  const begin = route("POST /", function* () {
    return json(yield* note.start(undefined, { key: yield* idempotencyKey() }));
  });
  const replays = new Set();
  await simulate({
    world: () => ({
      app: createApp({
        routes: [begin],
        jobs: [note],
        middleware: [idempotent()],
        handlers: [Sql.sqlite(":memory:"), Jobs.manual(), Store.sql()],
      }),
    }),
    users: [async (browser) => {
      const send = () => browser.post("/", { headers: { "idempotency-key": "order 1" } });
      await send();
      const again = await send();
      replays.add(again.headers.get("idempotent-replayed"));
      return again.status === 502 ? await send() : again;
    }],
    faults: ["crash"],
    runs: 200,
    async check({ app }, [response]) {
      const ids = (await app.run(Workflows.list())).map(({ id }) => id);
      deepEqual([response!.status, [await response!.json()]], [200, ids]);
    },
  });
  deepEqual(replays, new Set([null, "true"]));
});

Deno.test("a simulation runs the workflows of a manual queue too", async () => {
  await simulate({
    world: () => shop(true, Jobs.manual()),
    users: [(browser) => browser.post("/")],
    runs: 10,
    check: async ({ app }) => await app.run(Workflows.count({ state: "done" })) === 1,
  });
});
