import assert from "node:assert/strict";
import { Async, Stream } from "@typelang/core";
import { overload } from "@typelang/core/middleware";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { createApp, middleware, route, sse, text } from "@typelang/core/server";
import { answer, call } from "../support/apps.ts";
import { eventually } from "../support/wire.ts";

/** Each request to `/name` runs until `finish(name)`. */
function gated(options: Parameters<typeof overload>[0]) {
  const running = new Map<string, () => void>();
  const kept: Recording[] = [];
  const app = createApp({
    routes: [
      route("GET /events", () => sse(Stream.fromIterable(["a"]))),
      ...(["GET /:name", "POST /:name"] as const).map((line) =>
        route(line, { limits: { bodyBytes: 100 } }, function* ({ params }) {
          yield* Async.await(() => new Promise<void>((end) => running.set(params.name, end)));
          return text("ok");
        })
      ),
    ],
    middleware: [
      recorder({ save: (recording) => void kept.push(recording), when: () => true }),
      overload({ maxWaitMs: 1e9, ...options }),
    ],
  });
  const finish = async (name: string) => {
    await eventually(() => running.has(name));
    running.get(name)!();
    running.delete(name);
  };
  const post = (name: string, length?: number) =>
    call(app, `POST /${name}`, length ? { "content-length": `${length}` } : {}, { body: "a" });
  return { app, kept, finish, post, names: () => [...running.keys()] };
}

const statuses = async (all: Promise<Response>[]) => (await Promise.all(all)).map((r) => r.status);

Deno.test("some run, some wait their turn, and the rest get 503 at once", async () => {
  const { app, finish, names } = gated({ maxRequests: 2, maxQueue: 2 });
  const [a, b, c, d, e] = [..."abcde"].map((name) => call(app, `GET /${name}`));
  assert.deepEqual([(await e).status, (await e).headers.get("retry-after")], [503, "1"]);
  assert.deepEqual(names(), ["a", "b"]);
  await finish("b");
  await eventually(() => names().length === 2);
  assert.deepEqual(names(), ["a", "c"]);
  for (const name of "acd") await finish(name);
  assert.deepEqual(await statuses([a, b, c, d]), [200, 200, 200, 200]);
});

Deno.test("a request that has waited too long gets 503", async () => {
  const { app, finish } = gated({ maxRequests: 1, maxWaitMs: 20 });
  const first = call(app, "GET /a");
  assert.equal((await call(app, "GET /b")).status, 503);
  await finish("a");
  const next = first.then(() => call(app, "GET /c"));
  await finish("c");
  assert.equal((await next).status, 200);
});

Deno.test("a client that leaves gives up its place, running or waiting", async () => {
  const { app, finish } = gated({ maxRequests: 1, maxQueue: 1 });
  const leaving = new AbortController();
  const left = [..."ab"].map((name) => call(app, `GET /${name}`, {}, { signal: leaving.signal }));
  leaving.abort();
  assert.deepEqual(await statuses(left), [499, 499]);
  const next = [..."cd"].map((name) => call(app, `GET /${name}`));
  for (const name of "cd") await finish(name);
  assert.deepEqual(await statuses(next), [200, 200]);
});

Deno.test("bodies share their bytes, and do not hold up requests that have none", async () => {
  const { app, finish, post, names } = gated({ maxBodyBytes: 90 });
  const all = [post("a", 40), post("b", 40), post("unknown"), post("c", 5), call(app, "GET /get")];
  await finish("get");
  await finish("a");
  assert.deepEqual(names(), ["b"]);
  await finish("b");
  await eventually(() => names().length > 0);
  assert.deepEqual(names(), ["unknown"]);
  await finish("unknown");
  await finish("c");
  assert.deepEqual(await statuses(all), [200, 200, 200, 200, 200]);
});

Deno.test("an open event stream takes no place", async () => {
  const { app } = gated({ maxRequests: 1, maxQueue: 0 });
  const streams = [await call(app, "GET /events"), await call(app, "GET /events")];
  assert.deepEqual(streams.map(({ status }) => status), [200, 200]);
  for (const { body } of streams) await body!.cancel();
});

Deno.test("a replay gets the recorded answer, however busy the app is", async () => {
  const { app, kept, finish } = gated({ maxRequests: 1, maxQueue: 1 });
  const all = [..."abc"].map((name) => call(app, `GET /${name}`));
  for (const name of "ab") await finish(name);
  await Promise.all(all);
  const busy = call(app, "GET /d");
  const replayed = await Promise.all(kept.map((recording) => replay(app, recording)));
  assert.deepEqual(
    replayed.map(({ response, divergence }) => divergence ?? response.status),
    [503, 200, 200],
  );
  await finish("d");
  await busy;
});

Deno.test("bad limits are refused by name", () => {
  for (const name of ["maxRequests", "maxBodyBytes", "maxQueue", "maxWaitMs"]) {
    for (const bad of [-1, 0.5, NaN]) assert.throws(() => overload({ [name]: bad }), RegExp(name));
  }
});

Deno.test("a request that a middleware runs again keeps its place under overload", async () => {
  let tries = 0;
  const retrying = middleware(function* (_, next) {
    const reply = yield* next;
    return reply.status < 400 ? reply : yield* next;
  });
  const app = createApp({
    routes: [route("GET /", () => text("Done", { status: tries++ % 2 === 0 ? 409 : 200 }))],
    middleware: [retrying, overload({ maxRequests: 1, maxQueue: 0 })],
  });
  assert.equal(await answer(app, "GET /"), "200 Done");
  assert.equal(await answer(app, "GET /"), "200 Done");
});
