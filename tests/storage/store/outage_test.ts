import {
  deepStrictEqual as deepEqual,
  ok,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Exception, stack } from "@typelang/core";
import { Store } from "@typelang/core/store";
import { runner } from "./contract.ts";

const nextTurn = () => new Promise((resolve) => setTimeout(resolve));

Deno.test("a call that hangs times out, is withdrawn, and may reject later unheard", async () => {
  const answer = Promise.withResolvers();
  let signal: AbortSignal | undefined;
  const store = Store.redis({
    sendCommand: (_, { abortSignal }) => (signal = abortSignal, answer.promise),
  }, { timeoutMs: 5, onOutage() {} });
  await rejects(
    runner(store)(Store.get("a")),
    /StoreUnavailable: Cannot use Redis: no answer in 5 ms/,
  );
  ok(signal?.aborted);
  answer.reject(new Error("late"));
  await nextTurn();
});

Deno.test("a cancelled run ends at once, and its call may reject later unheard", async () => {
  const answer = Promise.withResolvers();
  const store = Store.redis({ sendCommand: () => answer.promise }, { onOutage() {} });
  const stop = new AbortController();
  const running = stack(store, Exception.tryCatch()).run(Store.delete("a"), stop);
  stop.abort(new Error("left"));
  await rejects(running, /left/);
  answer.reject(new Error("late"));
  await nextTurn();
});

Deno.test("each outage is reported once, whether the client throws or rejects", async () => {
  const script = [
    () => Promise.reject(new Error("first")),
    () => Promise.reject("again"),
    () => Promise.resolve(new TextEncoder().encode('1:"back"')),
    () => {
      throw new Error("second");
    },
  ];
  const outages: string[] = [];
  const run = runner(Store.redis({ sendCommand: () => script.shift()!() }, {
    onOutage: ({ message }) => outages.push(message),
  }));
  await rejects(run(Store.get("a")), /StoreUnavailable: Cannot use Redis: first/);
  await rejects(run(Store.get("a")), /StoreUnavailable: Cannot use Redis: again/);
  equal(await run(Store.get("a")), "back");
  await rejects(run(Store.get("a")), /StoreUnavailable: Cannot use Redis: second/);
  deepEqual(outages, ["Cannot use Redis: first", "Cannot use Redis: second"]);
});

Deno.test("bad options are refused at once", () => {
  const client = { sendCommand: () => Promise.resolve() };
  throws(() => Store.redis(client, { timeoutMs: Infinity }), /timeoutMs must be .* got Infinity/);
  throws(() => Store.redis(client, { prefix: "p".repeat(129) }), /prefix: .* is over 128 bytes/);
  // @ts-expect-error a URL is not a client
  throws(() => Store.redis("redis://localhost"), /the client has no sendCommand method/);
});

Deno.test("calls that start together end as they would alone", async () => {
  const answers: Record<string, () => Promise<unknown>> = {
    "typelang:quick": () => Promise.resolve("1:7"),
    "typelang:hung": () => new Promise(() => {}),
    "typelang:broken": () => Promise.reject(new Error("broken")),
  };
  const run = runner(Store.redis({
    sendCommand: ([, key], { abortSignal }) => {
      abortSignal.throwIfAborted();
      return answers[key]();
    },
  }, { timeoutMs: 20, onOutage() {} }));
  const call = (key: string) =>
    run(Store.get(key)).catch(({ message }) => message.split(": ").pop());
  const keys = Array(10).fill(["quick", "hung", "broken"]).flat();
  const endings = Array(10).fill([7, "no answer in 20 ms", "broken"]).flat();
  deepEqual(await Promise.all(keys.map(call)), endings);
  for (const [at, key] of keys.slice(0, 4).entries()) equal(await call(key), endings[at]);
});
