/** Over a socket a long timeout sets its alarm only for a slow request. `app.fetch` sets it at once. */
import assert from "node:assert/strict";
import { Async, Exception, Resource } from "@typelang/core";
import { timeout } from "@typelang/core/middleware";
import { createApp, group, route, text } from "@typelang/core/server";
import { listen } from "../support/wire.ts";

const FOR_EVER = 1e9;

function timed() {
  const exits: Record<string, string> = {};
  const work = (pattern: "GET /:end/:ms") =>
    route(pattern, function* ({ params, path }) {
      yield* Resource.acquire(() => {}, (_, exit) => exits[path] = exit.tag);
      if (params.ms !== "0") yield* Async.sleep(Number(params.ms));
      if (params.end === "fail") yield* Exception.fail({ tag: "Gone" } as const);
      if (params.end === "throw") throw new Error("Broken");
      return text("done");
    });
  const app = createApp({
    routes: [
      group("/long", [timeout(FOR_EVER)], [work("GET /:end/:ms")]),
      group("/short", [timeout(1_000)], [work("GET /:end/:ms")]),
    ],
    middleware: [timeout(2 * FOR_EVER)],
    errors: { Gone: () => text("gone", { status: 410 }) },
    onDefect() {},
  });
  return { app, exits };
}

const STATUSES = {
  "/long/reply/0": 200,
  "/long/reply/1": 200,
  "/long/reply/150": 200,
  "/long/fail/0": 410,
  "/long/fail/150": 410,
  "/long/throw/0": 500,
  "/long/throw/150": 500,
  [`/short/reply/${FOR_EVER}`]: 504,
};

Deno.test("a request ends the same whether its alarm is set late or at once", async () => {
  const statuses = (ask: (path: string) => Promise<Response>) =>
    Promise.all(
      Object.keys(STATUSES).map(async (path) => {
        const response = await ask(path);
        await response.body?.cancel();
        return response.status;
      }),
    );
  const [late, plain] = [timed(), timed()];
  await using server = listen(late.app);
  const both = await Promise.all([
    statuses((path) => fetch(new URL(path, server.url))),
    statuses((path) => plain.app.fetch(new Request(`http://localhost${path}`))),
  ]);
  for (const each of both) assert.deepEqual(each, Object.values(STATUSES));
  await server.shutdown();
  assert.equal(Object.keys(late.exits).length, Object.keys(STATUSES).length);
  assert.deepEqual(late.exits, plain.exits);
});
