import { deepEqual, equal, rejects, throws } from "node:assert/strict";
import { Async, Exception, gen, par, seq, stack } from "@typelang/core";
import { createApp, json, route } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { keepsContract, runner } from "./contract.ts";

const named = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, n) => prefix + n);
const present = (keys: readonly string[]) =>
  seq().let(() => par.map(keys, (key) => Store.get(key)))
    .return((values) => keys.filter((_, at) => values[at] !== undefined));

Deno.test("memory keeps the contract", (t) => keepsContract(t, Store.memory()));

Deno.test("a full store drops the least recently used key", async () => {
  const run = runner(Store.memory({ maxEntries: 3 }));
  for (const key of ["a", "b", "c"]) await run(Store.set(key, 1));
  await run(Store.get("a"));
  await run(Store.set("d", 1));
  deepEqual(await run(present(["a", "b", "c", "d"])), ["a", "c", "d"]);
});

Deno.test("bytes are bounded, and a value that could never fit drops nothing", async () => {
  const run = runner(Store.memory({ maxBytes: 1000 }));
  const keys = named("k", 10);
  for (const key of [...keys, "k9", "k9"]) await run(Store.set(key, "x".repeat(200)));
  await rejects(run(Store.set("k9", "x".repeat(500))), /maxBytes is 1000/);
  deepEqual(await run(present(keys)), ["k8", "k9"]);
});

for (const bound of [{ maxEntries: 100 }, { maxBytes: 2000 }]) {
  Deno.test(`under ${Object.keys(bound)}, a flood of expiring counters drops only counters`, async () => {
    const run = runner(Store.memory(bound));
    const [early, late, flood] = [named("early", 35), named("late", 35), named("rate:", 5000)];
    await run(par.map(early, (key) => Store.set(key, 1, { ttlMs: 60_000 })));
    await run(par.map(flood, (key) => Store.increment(key, { ttlMs: 60_000 })));
    await run(par.map(late, (key) => Store.increment(key)));
    equal((await run(present([...early, ...late]))).length, 70);
    deepEqual(await run(present(flood)), flood.slice("maxEntries" in bound ? -30 : -29));
  });
}

Deno.test("a store full of values still has room to count", async () => {
  const run = runner(Store.memory({ maxEntries: 100 }));
  await run(Store.increment("client", { ttlMs: 60_000 }));
  await run(par.map(named("value", 1000), (key) => Store.set(key, 1)));
  equal((await run(Store.increment("client"))).count, 2);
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
