import {
  deepStrictEqual as deepEqual,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Async, Exception, gen, par, seq, stack } from "@typelang/core";
import { createApp, json, route } from "@typelang/core/server";
import { Store, Topics } from "@typelang/core/store";
import { keepsContract, runner } from "./contract.ts";

const named = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, n) => prefix + n);
const present = (keys: readonly string[]) =>
  seq().let(() => par.map(keys, (key) => Store.get(key)))
    .return((values) => keys.filter((_, at) => values[at] !== undefined));

Deno.test("memory keeps the contract", (t) => keepsContract(t, Store.memory()));

const HOUR = { ttlMs: 3_600_000 };

Deno.test("a full store refuses new keys and loses none, whether or not they expire", async () => {
  const run = runner(Store.memory({ maxEntries: 4 }));
  await run(Store.set("for ever", 1));
  await run(Store.set("revoked", 1, HOUR));
  await run(Store.compareAndSet("claim", undefined, 1, HOUR));
  await run(Store.increment("tries", HOUR));
  const full = /StoreUnavailable.*the store is full, and maxEntries is 4/;
  await rejects(run(Store.set("new", 1, HOUR)), full);
  await rejects(run(Store.compareAndSet("new", undefined, 1)), full);
  await rejects(run(Store.increment("session:for ever")), full);
  equal(await run(Store.compareAndSet("claim", undefined, 2)), false);
  equal((await run(Store.increment("tries"))).count, 2);
  deepEqual(await run(present(["for ever", "revoked", "new"])), ["for ever", "revoked"]);
  await run(Store.delete("claim"));
  await run(Store.set("new", 1));
});

Deno.test("bytes are bounded, and a write that is refused leaves the old value", async () => {
  const run = runner(Store.memory({ maxBytes: 1000 }));
  for (const key of ["a", "b", "b"]) await run(Store.set(key, "x".repeat(200)));
  await rejects(run(Store.set("b", "x".repeat(300))), /is full, and maxBytes is 1000/);
  await rejects(run(Store.set("b", "x".repeat(500))), /1010 bytes in memory: maxBytes is 1000/);
  equal(await run(Store.get("b")), "x".repeat(200));
});

Deno.test("of the keys declared disposable, the least recently used go", async () => {
  const run = runner(Store.memory({ maxEntries: 3, disposable: ["c"] }));
  for (const key of ["c1", "c2", "c3"]) await run(Store.set(key, 1, HOUR));
  await run(Store.get("c1"));
  await run(Store.set("mine", 1));
  deepEqual(await run(present(["c1", "c2", "c3", "mine"])), ["c1", "c3", "mine"]);
});

for (const bound of [{ maxEntries: 100 }, { maxBytes: 3000 }]) {
  Deno.test(`under ${Object.keys(bound)}, a flood of visitors drops only its own keys`, async () => {
    const run = runner(Store.memory(bound));
    const [own, regulars] = [named("own", 20), named("session:old", 30)];
    await run(par.map([...own, ...regulars], (key) => Store.set(key, 1, HOUR)));
    await run(present(regulars));
    for (const n of named("", 2000)) {
      await run(Store.set(`session:${n}`, 1, HOUR));
      await run(Store.increment(`rate:${n}`, HOUR));
    }
    await run(Store.set("late", 1));
    const wanted = [...own, ...regulars, "late", "session:1999", "rate:1999"];
    deepEqual(await run(present([...wanted, "session:0", "rate:0"])), wanted);
  });
}

Deno.test("a store that the app has filled still has room for sessions and rate limits", async () => {
  const run = runner(Store.memory({ maxEntries: 100 }));
  await run(par.map(named("value", 100), (key) => Store.set(key, 1)));
  const clients = named("rate:", 1000);
  await run(par.map(clients, (key) => Store.increment(key, HOUR)));
  deepEqual(await run(present(clients)), clients.slice(-25));
  equal((await run(present(named("value", 100)))).length, 100);
});

Deno.test("a client of ioredis is refused at start-up", () => {
  const client = { sendCommand: () => Promise.resolve(), duplicate() {}, defineCommand() {} };
  throws(() => Store.redis(client), /client of ioredis/);
  throws(() => Topics.redis(client), /client of ioredis/);
});

Deno.test("time is Async's, and expired keys make room before live ones", async () => {
  const program = gen(function* () {
    yield* Store.set("oldest", 1);
    yield* Store.increment("brief", { ttlMs: 1000 });
    yield* Store.set("also brief", 1, { ttlMs: 1000 });
    yield* Async.sleep(999);
    const before = yield* Store.increment("brief");
    yield* Async.sleep(1);
    yield* par.map(["x", "y"], (key) => Store.set(key, 1));
    return [before, yield* present(["oldest", "brief", "also brief", "x", "y"])];
  });
  deepEqual(
    await stack(Async.virtual(), Store.memory({ maxEntries: 3 }), Exception.tryCatch()).run(
      program,
    ),
    { tag: "Ok", value: [{ count: 2, ttlMs: 1 }, ["oldest", "x", "y"]] },
  );
});

Deno.test("a bound below 1 is refused at once", () => {
  throws(() => Store.memory({ maxEntries: 0 }), /maxEntries must be 1 or more, got 0/);
  throws(() => Store.memory({ maxBytes: NaN }), /maxBytes must be 1 or more, got NaN/);
});

Deno.test("each app has one store of its own, until it is given another", async () => {
  const routes = [
    route("GET /", () => seq().let(() => Store.increment("n")).return(({ count }) => json(count))),
  ];
  const [first, second] = [createApp({ routes }), createApp({ routes })];
  const counts = [];
  for (
    const app of [first, first, second, first.with(Async.virtual()), first.with(Store.memory())]
  ) {
    counts.push(await (await app.fetch(new Request("http://localhost/"))).json());
  }
  deepEqual(counts, [1, 2, 1, 3, 1]);
});

Deno.test("a program that uses the store needs a handler, and its failure caught", async () => {
  // @ts-expect-error Missing handler: Store
  await rejects(stack(Exception.tryCatch()).run(Store.get("a")), /Store\.get: it has no handler/);
  // @ts-expect-error Missing handler: Exception
  await stack(Async.live(), Store.memory()).run(Store.get("a"));
});
