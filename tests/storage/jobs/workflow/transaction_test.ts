/** `run.transaction` happens exactly once, so it may do only what a rollback takes back. */
import { deepStrictEqual as deepEqual, match } from "node:assert/strict";
import {
  Async,
  defineInterface,
  Exception,
  Http,
  Log,
  op,
  par,
  pipe,
  provide,
  Random,
} from "@typelang/core";
import { job, Jobs, workflow } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { afterReply, createApp } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store, topic } from "@typelang/core/store";

const Shop = defineInterface("Shop", {
  look: op<() => void>({ kind: "read" }),
  save: op<() => void>(),
  saveTwice: op<() => void>(),
  declared: op<() => void>({ kind: "write" }),
  promised: op<() => void>(),
  forwarded: op<() => void>(),
  undeclared: op<() => void>(),
});
const insert = Sql.run(sql`insert into orders values (1)`);

/** How a transaction that inserts a row and then does `work` ends, and what it leaves. */
async function outcome(work: (seen: string[]) => unknown, queue = Jobs.sqlite()) {
  const seen: string[] = [];
  const note = (what: string) => void seen.push(what);
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    ({ method }) => {
      note(method);
      return new Response();
    },
  );
  url = `http://127.0.0.1:${server.addr.port}`;
  const flow = workflow("flow", {}, (_, run) =>
    run.transaction("issue", function* () {
      yield* insert;
      yield* par.all([() => work(seen)]);
    }, { retryDelayMs: 0 }));
  const shop = Shop.handler({
    look: () => Async.await(() => Promise.resolve(note("look"))),
    save: () =>
      Sql.transaction(function* () {
        yield* insert;
      }),
    *saveTwice() {
      yield* insert;
      yield* insert;
    },
    declared: () => note("declared"),
    async promised() {
      note(await Promise.resolve("promised"));
    },
    *forwarded() {
      yield* pipe(Http.post(url), Exception.catchAll(() => {}));
    },
    undeclared: () => note("undeclared"),
  });
  await using app = createApp({
    routes: [],
    jobs: [flow, later],
    handlers: [Log.to(() => {}), Sql.sqlite(":memory:"), queue, Store.sql(), Http.live(), shop],
  });
  await app.run(Sql.run(sql`create table orders (n integer)`));
  const id = await app.run(flow.start());
  await app.run(Jobs.runDue());
  const state = await app.run(flow.state(id, { waitMs: 30_000 }));
  await app.idle();
  const { length: rows } = await app.run(Sql.rows(sql`select * from orders`));
  return { ending: state.tag === "Stuck" ? state.reason : state.tag, rows, seen };
}

let url = "";
const later = job("later", {}, () => {});
const news = topic("news", Schema.Number);

Deno.test("a write that the transaction could not take back is refused before it is made", async () => {
  const cases: [string, (seen: string[]) => unknown][] = [
    ["Http.request", () => Http.post(url)],
    ["Http.request", () => Shop.forwarded()],
    ["Shop.declared", () => Shop.declared()],
    ["Shop.promised", () => Shop.promised()],
    ["Async.try", (seen) => Async.try(() => seen.push("tried"))],
    ["Store.set", () => pipe(Store.set("a", 1), provide(Store.memory()))],
    ["Sql.run", () => pipe(Sql.run(sql`create table a (n)`), provide(Sql.sqlite(":memory:")))],
  ];
  for (const [operation, work] of cases) {
    const { ending, ...left } = await outcome(work);
    match(ending, new RegExp(`"issue": it would perform ${operation},.*run.step, or declare`));
    deepEqual(left, { rows: 0, seen: [] });
  }
});

Deno.test("one that shows only in its handler's answer is not repeated", async () => {
  const { ending, ...left } = await outcome(() => Shop.undeclared());
  match(ending, /it has performed Shop.undeclared/);
  deepEqual(left, { rows: 0, seen: ["undeclared"] });
});

Deno.test("reads, and what commits with the transaction or waits for it, are allowed", async () => {
  for (const queue of [Jobs.sqlite(), Jobs.manual()]) {
    const result = await outcome(function* (seen) {
      yield* Http.get(url);
      yield* Shop.look();
      yield* Log.info(yield* Random.uuid());
      yield* Async.read(() => Promise.resolve());
      yield* Shop.save();
      yield* Shop.saveTwice();
      yield* Store.increment("count");
      yield* Jobs.cancel({ name: "later", id: yield* later.enqueue() });
      yield* news.publish("all", 1);
      yield* afterReply(Async.try(() => seen.push("afterwards")));
    }, queue);
    deepEqual(result, { ending: "Done", rows: 4, seen: ["GET", "look", "afterwards"] });
  }
});
