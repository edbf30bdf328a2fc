/** Requests that a mounted app goes on with, when their client leaves or the app closes. */
import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { Async } from "@typelang/core";
import {
  afterReply,
  bytes,
  createApp,
  middleware,
  mount,
  perApp,
  route,
  text,
} from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { gate } from "../storage/sql/rig.ts";
import { call, tracked } from "../support/apps.ts";
import { job, Jobs } from "@typelang/core/jobs";
import { Sql } from "@typelang/core/sql";
import { listen } from "../support/wire.ts";

const note = (log: string[], line: string) => Async.try(() => void log.push(line));
const turn = () => new Promise((resolve) => setTimeout(resolve));

Deno.test("shutdown waits for a request that a mounted app finishes for a client that left", async () => {
  const log: string[] = [];
  const held = gate();
  const inner = createApp({
    onDisconnect: "finish",
    handlers: [perApp(Store.spec, function* () {
      yield* tracked(log, "pool");
      return Store.memory();
    })],
    routes: [route("POST /", function* () {
      yield* held.wait;
      log.push("paid");
      yield* afterReply(note(log, "mailed"));
      return text("Done");
    })],
  });
  const app = createApp({ routes: [mount("/shop", inner)], onDisconnect: "cancel" });
  const leave = new AbortController();
  const reply = call(app, "POST /shop", {}, { signal: leave.signal });
  await held.reached;
  leave.abort();
  await reply;
  const closed = app.close({ graceMs: 60_000 });
  await turn();
  held.open();
  await closed;
  deepEqual(log, ["open pool", "paid", "mailed", "close pool Success"]);
});

Deno.test("shutdown stops the workers that its last request starts in a mounted app", async () => {
  const held = gate();
  const inner = createApp({
    routes: [route("GET /", () => text("Done"))],
    jobs: [job("idle", {}, () => {})],
    handlers: [Sql.sqlite(":memory:"), Jobs.sqlite()],
  });
  const slow = middleware(function* (_, next) {
    yield* held.wait;
    return yield* next;
  });
  const app = createApp({ routes: [mount("/shop", inner)], middleware: [slow] });
  const reply = fetch(`${listen(app).url}/shop`);
  await held.reached;
  const closed = app.close({ graceMs: 30_000 });
  held.open();
  equal(await (await reply).text(), "Done");
  await closed;
});

Deno.test("a stream that a mounted app makes for a client that left is not left open", async () => {
  const log: string[] = [];
  const held = gate();
  const inner = createApp({
    routes: [route("POST /", { onDisconnect: "finish" }, function* () {
      yield* tracked(log, "order");
      yield* held.wait;
      return new Response("Receipt");
    })],
  });
  const app = createApp({ routes: [mount("/shop", inner)], onDisconnect: "cancel" });
  const leave = new AbortController();
  const reply = call(app, "POST /shop", {}, { signal: leave.signal });
  await held.reached;
  leave.abort();
  await reply;
  held.open();
  await app.close({ graceMs: 30_000 });
  deepEqual(log, ["open order", "close order Success"]);
});

Deno.test("a mounted app's stream that is ready just as the client leaves is not left open", async () => {
  for (let ticks = 0; ticks < 8; ticks++) {
    const [held, leave] = [gate(), new AbortController()];
    const inner = createApp({
      routes: [route("POST /", { onDisconnect: "finish" }, function* () {
        yield* held.wait;
        return bytes(new ReadableStream());
      })],
    });
    const app = createApp({ routes: [mount("/shop", inner)], onDisconnect: "cancel" });
    const reply = call(app, "POST /shop", {}, { signal: leave.signal });
    held.open();
    for (let tick = 0; tick < ticks; tick++) await Promise.resolve();
    leave.abort();
    await (await reply).body?.cancel();
    await app.close({ graceMs: 30_000 });
  }
});
