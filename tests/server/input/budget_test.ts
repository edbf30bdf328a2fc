import assert from "node:assert/strict";
import { Async } from "@typelang/core";
import { overload } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { afterReply, createApp, json, type Middleware, route } from "@typelang/core/server";
import { eventually } from "../../support/wire.ts";
import { JSON_TYPE, post } from "./echo.ts";

/** 1 MB, which takes over 20 MB once it is parsed. */
const COSTLY = `[${"{},".repeat(333_000)}{}]`;

/** An app whose requests keep their bodies until `finish` is called. */
function holding(way: "schema" | "json" | "bytes", middleware: Middleware<never, Async>[] = []) {
  const { promise, resolve: finish } = Promise.withResolvers<void>();
  const held: unknown[] = [];
  function* hold(body: unknown) {
    held.push(body);
    yield* Async.await(() => promise);
    return json("ok");
  }
  const limits = { bodyBytes: 2 ** 25 };
  const only = way === "schema"
    ? route("POST /", { body: Schema.Unknown }, ({ body }) => hold(body))
    : route("POST /", { limits }, function* ({ body }) {
      return yield* hold(yield* body[way]());
    });
  return { app: createApp({ routes: [only], middleware }), held, finish };
}

const statuses = async (all: Promise<Response>[]) => (await Promise.all(all)).map((r) => r.status);

Deno.test("a body that finds no room once parsed gets 503, while small ones get through", async () => {
  await Promise.all((["schema", "json"] as const).map(async (way) => {
    const { app, held, finish } = holding(way);
    const admitted = [1, 2].map(() => post(app, COSTLY, JSON_TYPE));
    await eventually(() => held.length === 2);
    const late = post(app, COSTLY, JSON_TYPE);
    admitted.push(post(app, "[]", JSON_TYPE));
    assert.deepEqual([(await late).status, (await late).headers.get("retry-after")], [503, "1"]);
    assert.equal(held.length, 3);
    finish();
    assert.deepEqual(await statuses(admitted), [200, 200, 200]);
    // All of the room has come back, the refused body's too.
    for (let n = 0; n < 4; n++) assert.equal((await post(app, COSTLY, JSON_TYPE)).status, 200);
  }));
});

Deno.test("bodies of the same size that cost little are all let in", async () => {
  const { app, held, finish } = holding("schema");
  const all = Array.from({ length: 20 }, () => post(app, `"${"a".repeat(1e6)}"`, JSON_TYPE));
  await eventually(() => held.length === 20);
  finish();
  assert.deepEqual(new Set(await statuses(all)), new Set([200]));
});

Deno.test("bytes that nobody parses are counted too", async () => {
  const { app, held, finish } = holding("bytes");
  const large = new Uint8Array(2 ** 25);
  const admitted = [1, 2, 3, 4].map(() => post(app, large));
  await eventually(() => held.length === 4);
  assert.equal((await post(app, COSTLY)).status, 503);
  finish();
  assert.deepEqual(await statuses(admitted), [200, 200, 200, 200]);
});

Deno.test("overload can raise the budget", async () => {
  const { app, held, finish } = holding("schema", [overload({ maxBodyBytes: 2 ** 28 })]);
  const all = [1, 2, 3].map(() => post(app, COSTLY, JSON_TYPE));
  await eventually(() => held.length === 3);
  finish();
  assert.deepEqual(await statuses(all), [200, 200, 200]);
});

Deno.test("a body is counted until the work after its reply has ended, at any depth", async () => {
  const { promise, resolve: finish } = Promise.withResolvers<void>();
  const later = route("POST /", function* ({ body }) {
    yield* afterReply(afterReply(Async.await(() => promise)));
    yield* body.json();
    return json("ok");
  });
  const app = createApp({ routes: [later] });
  const status = async () => (await post(app, COSTLY, JSON_TYPE)).status;
  assert.deepEqual([await status(), await status(), await status()], [200, 200, 503]);
  finish();
  await app.idle();
  assert.equal(await status(), 200);
  await app.idle();
});
