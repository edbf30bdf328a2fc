/** What every `Store` handler must do. Memory, Deno KV and Redis all run this one suite. */
import {
  deepStrictEqual as deepEqual,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { Async, Exception, gen, type Handler, par, type Program, stack } from "@typelang/core";
import { Store, type StoreUnavailable } from "@typelang/core/store";
import * as fc from "fast-check";
import { eventually } from "../../support/wire.ts";

export type Run = <A>(
  program: Program<A, Store | Async | Exception<StoreUnavailable>>,
) => Promise<A>;

/** Runs programs on the machine's clock. An unavailable store is a rejection with its message. */
export function runner(store: Handler<Store, Async>): Run {
  const handlers = stack(Async.live(), store, Exception.tryCatch());
  return async (program) => {
    const result = await handlers.run(program as Program<unknown, Exception<StoreUnavailable>>);
    if (result.tag === "Err") throw new Error(`${result.error.tag}: ${result.error.message}`);
    return result.value as never;
  };
}

const times = (count: number) => Array.from({ length: count }, (_, index) => index);

const CONTRACT: Record<string, (run: Run) => Promise<void>> = {
  async "a key holds what was last set, until it is deleted"(run) {
    equal(await run(Store.get("a")), undefined);
    equal(await run(Store.set("a", 1)), undefined);
    await run(Store.set("a", { b: [null] }));
    deepEqual(await run(Store.get("a")), { b: [null] });
    equal(await run(Store.delete("a")), undefined);
    await run(Store.delete("a"));
    equal(await run(Store.get("a")), undefined);
  },

  async "any JSON comes back as it went in, with its fields in order"(run) {
    const odd = ["", "1:2", null, false, 0, 1e21, "\0\r\n", "\ud800", "\ufeffé😀", { z: 1, a: 2 }];
    const values = [
      ...odd,
      JSON.parse('{"__proto__":1}'),
      ...await fc.sample(fc.jsonValue(), { seed: 1 }),
    ];
    for (const value of values) {
      await run(Store.set("json", value));
      equal(JSON.stringify(await run(Store.get("json"))), JSON.stringify(value));
      ok(await run(Store.compareAndSet("json", value, undefined)));
    }
  },

  async "values are copies, and an undefined field is left out"(run) {
    const value = { list: [1], absent: undefined };
    await run(Store.set("copy", value));
    value.list.push(2);
    (await run(Store.get<typeof value>("copy")))!.list.push(3);
    deepEqual(await run(Store.get("copy")), { list: [1] });
  },

  async "keys that look alike are different keys"(run) {
    const keys = ["", " ", "k", "K", "k:", "k\0", "k\r\n", "k*", "é", "e\u0301", "__proto__"];
    for (const key of keys) await run(Store.set(key, key));
    deepEqual(await run(par.map(keys, (key) => Store.get(key))), keys);
  },

  async "the largest key and value fit, and one byte more is refused"(run) {
    const value = "😀" + "x".repeat(64_000 - 6);
    for (const key of ["é".repeat(256), "\0".repeat(512)]) {
      await run(Store.set(key, value));
      await rejects(run(Store.set(key, `${value}x`)), /the value is over 64000 bytes/);
      equal(await run(Store.get(key)), value);
      await rejects(run(Store.get(`${key}x`)), /is over 512 bytes/);
    }
  },

  async "what JSON would change is refused by name, and the old value stays"(run) {
    const circle: unknown[] = [];
    circle.push(circle);
    await run(Store.set("kept", "old"));
    const refused: [unknown, RegExp][] = [
      [{ at: [new Date(0)] }, /Cannot store "kept": value\.at\.0 is not JSON data, got Date/],
      [new Map(), /got Map/],
      [NaN, /got NaN/],
      [1n, /got bigint/],
      [[undefined], /value\.0 is not JSON data, got undefined/],
      [undefined, /got undefined/],
      [{ toJSON: () => 1 }, /got function/],
      [circle, /circular/],
    ];
    for (const [value, message] of refused) await rejects(run(Store.set("kept", value!)), message);
    for (const ttlMs of [0, -1, NaN]) {
      await rejects(run(Store.set("kept", 1, { ttlMs })), /ttlMs must be over 0/);
    }
    await rejects(run(Store.get("\ud800")), /half of a surrogate pair/);
    equal(await run(Store.get("kept")), "old");
  },

  async "an expired key is absent for every operation"(run) {
    const brief = { ttlMs: 20.5 };
    await run(Store.set("renewed", 1, brief));
    await run(Store.set("renewed", 2));
    await run(Store.increment("counter", { by: 5, ...brief }));
    await run(Store.compareAndSet("swapped", undefined, 1, brief));
    await run(Store.set("last", 1, brief));
    await eventually(async () => await run(Store.get("last")) === undefined);
    equal(await run(Store.compareAndSet("swapped", 1, 2)), false);
    equal(await run(Store.compareAndSet("swapped", undefined, 2)), true);
    deepEqual(await run(Store.increment("counter")), { count: 1, ttlMs: Infinity });
    equal(await run(Store.get("renewed")), 2);
  },

  async "a counter is an ordinary whole number, whose expiry is set when it is created"(run) {
    await run(Store.increment("n", { ttlMs: 60_000 }));
    const { count, ttlMs } = await run(Store.increment("n", { by: -3, ttlMs: 600_000 }));
    equal(count, -2);
    ok(ttlMs > 30_000 && ttlMs <= 60_000, `${ttlMs}`);
    equal(await run(Store.get("n")), -2);
    await run(Store.increment("n", { by: 2 }));
    ok(await run(Store.compareAndSet("n", 0, Number.MAX_SAFE_INTEGER - 1)));
    deepEqual(await run(Store.increment("n", { ttlMs: 5 })), {
      count: Number.MAX_SAFE_INTEGER,
      ttlMs: Infinity,
    });
    await rejects(run(Store.increment("n")), /beyond the safe integers/);
    equal(await run(Store.get("n")), Number.MAX_SAFE_INTEGER);
  },

  async "incrementing anything else is refused and changes nothing"(run) {
    for (const value of ["1", 1.5, null, [1], 2 ** 53]) {
      await run(Store.set("other", value));
      await rejects(run(Store.increment("other", { by: -1 })), /its value is not a whole number/);
      deepEqual(await run(Store.get("other")), value);
    }
    await rejects(run(Store.increment("half", { by: 0.5 })), /by must be a whole number, got 0.5/);
  },

  async "concurrent increments each get a count of their own"(run) {
    const answers = await run(par.map(times(500), () => Store.increment("raced")));
    deepEqual(answers.map(({ count }) => count - 1).sort((a, b) => a - b), times(500));
  },

  async "compare-and-set creates, replaces and deletes, whatever the order of fields"(run) {
    equal(await run(Store.compareAndSet("cas", null, 1)), false);
    equal(await run(Store.compareAndSet("cas", undefined, { a: 1, b: { c: 2, d: 3 } })), true);
    equal(await run(Store.compareAndSet("cas", undefined, 1)), false);
    equal(await run(Store.compareAndSet("cas", { a: 1 }, 1)), false);
    equal(await run(Store.compareAndSet("cas", { b: { d: 3, c: 2 }, a: 1 }, [1, 2])), true);
    equal(await run(Store.compareAndSet("cas", [2, 1], undefined)), false);
    equal(await run(Store.compareAndSet("cas", [1, 2], undefined)), true);
    equal(await run(Store.get("cas")), undefined);
  },

  async "concurrent compare-and-set loses no update"(run) {
    const append = (item: number) =>
      gen(function* () {
        for (let saved = false; !saved;) {
          const list = yield* Store.get<number[]>("list");
          yield* Async.await(() => Promise.resolve());
          saved = yield* Store.compareAndSet("list", list, [...list ?? [], item]);
        }
      });
    await run(par.map(times(20), append));
    deepEqual((await run(Store.get<number[]>("list")))!.sort((a, b) => a - b), times(20));
  },
};

export async function keepsContract(
  t: Deno.TestContext,
  store: Handler<Store, Async>,
): Promise<void> {
  for (const [name, check] of Object.entries(CONTRACT)) {
    await t.step(name, () => check(runner(store)));
  }
}

/** `plant` puts text into the database behind the store's back, and `peek` reads it. */
export async function keepsFormat(
  store: Handler<Store, Async>,
  plant: (key: string, text: string) => Promise<unknown>,
  peek: (key: string) => Promise<unknown>,
): Promise<void> {
  const run = runner(store);
  await plant("v1", '1:{"name":"Zoë","tags":[1,null]}');
  deepEqual(await run(Store.get("v1")), { name: "Zoë", tags: [1, null] });
  await run(Store.set("written", { name: "Zoë" }));
  equal(await peek("written"), '1:{"name":"Zoë"}');
  await plant("count", "1:41");
  await run(Store.increment("count"));
  equal(await peek("count"), "1:42");

  const unreadable = [
    [
      "2:7",
      /Cannot read "bad": it is stored in format version 2, and this release reads version 1/,
    ],
    ["7", /it was not written by a Store/],
    ["", /it was not written by a Store/],
    ["1:{", /its stored JSON is damaged/],
  ] as const;
  for (const [text, message] of unreadable) {
    await plant("bad", text);
    await rejects(run(Store.get("bad")), message);
    await rejects(run(Store.increment("bad")), message);
    await rejects(run(Store.compareAndSet("bad", undefined, 1)), message);
    equal(await peek("bad"), text);
  }
}
