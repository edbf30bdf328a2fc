import {
  deepStrictEqual as deepEqual,
  ok,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { par } from "@typelang/core";
import { Store } from "@typelang/core/store";
import { keepsContract, keepsFormat, runner } from "./contract.ts";

const PATIENT = { timeoutMs: 30_000 };

Deno.test("Deno KV keeps the contract", async (t) => {
  using kv = await Deno.openKv(":memory:");
  await keepsContract(t, Store.kv(kv, { ...PATIENT, prefix: "\0".repeat(128) }));
});

Deno.test("Deno KV reads and writes format version 1, and names any other", async () => {
  using kv = await Deno.openKv(":memory:");
  await keepsFormat(
    Store.kv(kv, PATIENT),
    (key, text) =>
      kv.set(["typelang", key], { text: new TextEncoder().encode(text), expiresAt: Infinity }),
    async (key) =>
      new TextDecoder().decode((await kv.get<{ text: Uint8Array }>(["typelang", key])).value!.text),
  );
  await kv.set(["typelang", "foreign"], null);
  await rejects(runner(Store.kv(kv, PATIENT))(Store.get("foreign")), /not written by a Store/);
});

Deno.test("instances on one database lose no increment, and prefixes keep apps apart", async () => {
  using kv = await Deno.openKv(":memory:");
  const instances = [1, 2, 3].map(() => runner(Store.kv(kv, PATIENT)));
  const count = par.map(Array(60), () => Store.increment("n"), { concurrency: 10 });
  const answers = await Promise.all(instances.map((run) => run(count)));
  equal(new Set(answers.flat().map(({ count }) => count)).size, 180);
  equal(await instances[0](Store.get("n")), 180);
  equal(await runner(Store.kv(kv, { ...PATIENT, prefix: "other" }))(Store.get("n")), undefined);
});

Deno.test("a burst on one key takes two transactions", async () => {
  using kv = await Deno.openKv(":memory:");
  let transactions = 0;
  const counted = { get: kv.get.bind(kv), atomic: () => (transactions++, kv.atomic()) };
  const run = runner(Store.kv(counted, PATIENT));
  // One run of 300 branches would pause when its slice of time is used up, and so be two bursts.
  await Promise.all(Array.from({ length: 300 }, () => run(Store.increment("n"))));
  equal(transactions, 2);
});

/** `kv` from far away: `meanwhile` runs while each answer to a read is on its way. */
function distant(kv: Deno.Kv, meanwhile: () => Promise<unknown>) {
  const get = async (key: string[]) => {
    const found = await kv.get(key);
    await meanwhile();
    return found;
  };
  return { get, atomic: () => kv.atomic() };
}

const pause = (ms: number) => new Promise((wake) => setTimeout(wake, ms));
const keysOf = async (kv: Deno.Kv) =>
  (await Array.fromAsync(kv.list({ prefix: [] }))).map(({ key }) => key.slice(1).join());

Deno.test("distant instances get their turn at a counter that a near one keeps busy", async () => {
  using kv = await Deno.openKv(":memory:");
  const near = runner(Store.kv(kv, PATIENT));
  const nearby: Promise<{ count: number }>[] = [];
  // Every read is overtaken, unless the near instance stands back.
  const overtake = () => (nearby.push(near(Store.increment("n"))), pause(60));
  const answers = await Promise.all([1, 2, 3].map(() => {
    const far = runner(Store.kv(distant(kv, overtake), PATIENT));
    return far(Store.increment("n"));
  }));
  const counts = [...answers, ...await Promise.all(nearby)].map(({ count }) => count);
  deepEqual(counts.toSorted((a, b) => a - b), counts.map((_, index) => index + 1));
  deepEqual(await keysOf(kv), ["n"]);
});

Deno.test("a writer that reserved a key frees it, even with nothing left to write", async () => {
  using kv = await Deno.openKv(":memory:");
  const near = runner(Store.kv(kv, PATIENT));
  const overtake = () => Promise.all([near(Store.compareAndSet("a", undefined, 1)), pause(110)]);
  const far = runner(Store.kv(distant(kv, overtake), PATIENT));
  equal(await far(Store.compareAndSet("a", undefined, 2)), false);
  deepEqual([await near(Store.get("a")), await keysOf(kv)], [1, ["a"]]);
});

Deno.test("a reservation left by a stopped instance, or a wrong clock, does not block its key", async () => {
  using kv = await Deno.openKv(":memory:");
  const run = runner(Store.kv(kv, PATIENT));
  for (const ms of [-1, 50, 3_600_000]) {
    const until = Date.now() + ms;
    await kv.set(["typelang", "n", "turn"], { version: 1, until });
    await run(Store.increment("n"));
    if (ms === 50) ok(Date.now() >= until);
    deepEqual(await keysOf(kv), ["n"]);
  }
  equal(await run(Store.get("n")), 3);
});

Deno.test("a transaction that hangs does not hold up its key, nor land later", async () => {
  using kv = await Deno.openKv(":memory:");
  const stuck = Promise.withResolvers<void>();
  let late: Promise<unknown> | undefined;
  const get = (key: string[]) => {
    if (late !== undefined) return kv.get(key);
    const reading = stuck.promise.then(() => kv.get(key));
    late = reading;
    return reading;
  };
  const run = runner(
    Store.kv({ get, atomic: () => kv.atomic() }, { timeoutMs: 300, onOutage() {} }),
  );
  await rejects(run(Store.increment("n", { by: 100 })), /Deno KV: no answer in 300 ms/);
  equal((await run(Store.increment("n"))).count, 1);
  stuck.resolve();
  await late;
  equal((await run(Store.increment("n"))).count, 2);
});

Deno.test("a closed database is unavailable, and anything else is refused at once", async () => {
  const opening = Deno.openKv(":memory:");
  // @ts-expect-error it was not awaited
  throws(() => Store.kv(opening), /await Deno\.openKv/);
  const kv = await opening;
  const outages: string[] = [];
  const run = runner(Store.kv(kv, { onOutage: ({ tag }) => outages.push(tag) }));
  kv.close();
  const results = await Promise.allSettled([run(Store.get("a")), run(Store.set("a", 1))]);
  ok(results.every((r) => r.status === "rejected" && /^StoreUnavailable/.test(r.reason.message)));
  deepEqual(outages, ["StoreUnavailable"]);
});
