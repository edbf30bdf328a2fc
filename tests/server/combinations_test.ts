/** Parts that each work alone, used together. */
import assert from "node:assert/strict";
import { Async, Console, Exception, seq } from "@typelang/core";
import {
  cors,
  csrf,
  defineSession,
  logger,
  rateLimit,
  session,
  timeout,
} from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { createApp, group, json, mount, problem, route, text } from "@typelang/core/server";
import { answer, call, crash, defects } from "../support/apps.ts";
import { ask, eventually, listen } from "../support/wire.ts";

const ORIGIN = "https://shop.example";
const hello = route("ALL /hello", () => text("hello"));

Deno.test("refusals carry CORS headers when cors is listed last, or in a group", async () => {
  const stuck = route(
    "GET /stuck",
    () => seq().do(() => Async.sleep(Infinity)).return(() => text("")),
  );
  const app = createApp({
    routes: [group("", [cors({ origins: [ORIGIN] })], [hello, stuck])],
    middleware: [rateLimit({ limit: 2, windowMs: 60_000 }), csrf(), timeout(1_000)],
  }).with(Async.virtual());
  const seen = [];
  for (const line of ["POST /hello", "GET /stuck", "GET /hello"]) {
    const { status, headers } = await call(app, line, { origin: ORIGIN });
    seen.push([status, headers.get("access-control-allow-origin")]);
  }
  assert.deepEqual(seen, [[403, ORIGIN], [504, ORIGIN], [429, ORIGIN]]);
});

Deno.test("a timeout on a virtual clock waits for a session, a keyed limit and a body", async () => {
  const Visits = defineSession<{ name: string }>();
  const sign = route(
    "POST /",
    { body: Schema.Struct({ name: Schema.String }) },
    ({ body }) => seq().do(() => Visits.login(body)).return(() => text(body.name)),
  );
  const app = createApp({
    routes: [sign],
    middleware: [
      timeout(1),
      rateLimit({ limit: 99, windowMs: 1, key: () => "k" }),
      session(Visits),
    ],
  }).with(Async.virtual());
  for (let n = 0; n < 30; n++) {
    const body = new FormData();
    body.set("name", "Ada");
    body.set("photo", new File(["..."], "a.png"));
    assert.equal(await answer(app, "POST /", { cookie: "session=old" }, { body }), "200 Ada");
  }
});

Deno.test("a choice of handlers that throws is one defect, logged by swapped-in handlers", async () => {
  const { seen, options } = defects();
  const lines: string[] = [];
  const app = createApp({
    ...options,
    routes: [hello],
    middleware: [logger({ color: false })],
    handlers: (): [] => crash("no tenant"),
  }).with(Async.virtual(), Console.to((_, line) => lines.push(line)));
  assert.equal((await call(app, "GET /hello")).status, 500);
  assert.deepEqual(seen, ["no tenant"]);
  assert.deepEqual(lines, ["1970-01-01T00:00:00.000Z 500 GET /hello 0 ms"]);
});

Deno.test("an app's own BadRequest is mapped, and is never a 200 if the types are bypassed", async () => {
  const own = route("GET /", () => Exception.fail({ tag: "BadRequest", why: "odd" }));
  const mapped = createApp({
    routes: [own],
    errors: { BadRequest: ({ why }) => text(why, { status: 400 }) },
  });
  assert.equal(await answer(mapped, "GET /"), "400 odd");
  const unmapped = createApp({ ...defects().options, routes: [own as never] });
  assert.equal((await call(unmapped, "GET /")).status, 500);
  assert.throws(() => problem(undefined as never), /status .* got undefined/);
});

Deno.test("HEAD gives the length of a plain Response, and cancels the stream of another", async () => {
  let cancelled = false;
  const endless = () => new Response(new ReadableStream({ cancel: () => void (cancelled = true) }));
  const app = createApp({
    routes: [route("GET /a", () => new Response("héllo")), mount("/b", endless)],
  });
  await using server = listen(app);
  const { headers, body } = await ask(server, "HEAD /a");
  assert.deepEqual([headers.get("content-length"), body], ["6", ""]);
  assert.equal((await ask(server, "HEAD /b")).status, 200);
  await eventually(() => cancelled);
  const request = new Request("http://localhost/a", { method: "HEAD" });
  const direct = await app.fetch(request, { remoteAddr: { hostname: "10.0.0.1" } });
  assert.equal(await direct.text(), "");
});

Deno.test("text that fits no level of a schema that is an array of itself is a 400", async () => {
  const Nested: Schema<unknown> = Schema.suspend(() =>
    Schema.Union(Schema.Number, Schema.Array(Nested))
  );
  const echo = route("GET /", { query: Schema.Struct({ n: Nested }) }, ({ query }) => json(query));
  const app = createApp({ routes: [echo] });
  assert.equal(await answer(app, "GET /?n=1&n=2"), '200 {"n":[1,2]}');
  assert.equal((await call(app, "GET /?n=many")).status, 400);
});

Deno.test("a route with no limit on depth still refuses what the stack could not follow", async () => {
  const Tree: Schema<unknown> = Schema.Union(
    Schema.Number,
    Schema.Struct({ a: Schema.Array(Schema.suspend(() => Tree)) }),
  );
  const plant = route("POST /", { body: Tree, limits: { depth: Infinity } }, () => text("planted"));
  const post = (levels: number) =>
    answer(createApp({ routes: [plant] }), "POST /", { "content-type": "application/json" }, {
      body: `${'{"a":['.repeat(levels)}1${"]}".repeat(levels)}`,
    });
  assert.equal(await post(500), "200 planted");
  assert.match(await post(50_000), /^422 .*nested deeper than 512 levels/);
});
