import assert from "node:assert/strict";
import { etag } from "@typelang/core/middleware";
import {
  bytes,
  createApp,
  empty,
  json,
  layout,
  precondition,
  route,
  text,
} from "@typelang/core/server";
import { call } from "../support/apps.ts";
import { ask, listen } from "../support/wire.ts";

const [EARLIER, THEN] = ["Sat, 03 Jan 2026 10:00:00 GMT", "Sun, 04 Jan 2026 10:00:00 GMT"];

Deno.test("etag gives 304 until the page changes, its layout included, in either order", async () => {
  let name = "";
  const shell = layout(({ content }) => <main>{name}{content}</main>);
  const routes = [route("ALL /", () => <p>Hello</p>), route("GET /none", () => empty())];
  for (const middleware of [[etag(), shell], [shell, etag()]]) {
    name = "Ada";
    await using server = listen(createApp({ routes, middleware }));
    const first = await ask(server, "GET /");
    const tag = first.headers.get("etag")!;
    for (const line of ["GET /", "HEAD /"]) {
      const { status, body, headers } = await ask(server, line, {
        "if-none-match": `"x", W/${tag}`,
      });
      assert.deepEqual([status, body, headers.get("etag")], [304, "", tag]);
      assert.match(headers.get("vary")!, /HX-Request/);
    }
    assert.equal((await ask(server, "POST /", { "if-none-match": tag })).status, 200);
    assert.equal((await ask(server, "GET /other", { "if-none-match": "*" })).status, 404);
    assert.equal((await ask(server, "GET /", { "if-match": '"x"' })).status, 412);
    name = "Bob";
    assert.equal((await ask(server, "GET /", { "if-none-match": tag })).status, 200);
  }
});

Deno.test("etag goes by a reply's own validators, and cancels a stream that is not sent", async () => {
  let cancelled = 0;
  const stream = () => new ReadableStream<Uint8Array>({ cancel: () => void cancelled++ });
  const headers = { etag: 'W/"a,b"', "content-length": "5", "cache-control": "max-age=9" };
  await using server = listen(createApp({
    routes: [
      route("GET /bytes", () => bytes(stream(), { headers })),
      route("GET /response", () => new Response(stream(), { headers })),
      route("GET /dated", () => text("a", { headers: { "last-modified": THEN } })),
    ],
    middleware: [etag()],
  }));
  for (const line of ["GET /bytes", "GET /response"]) {
    const response = await ask(server, line, { "if-none-match": '"a,b"' });
    assert.deepEqual([response.status, response.headers.get("cache-control")], [304, "max-age=9"]);
    const refused = await ask(server, line, { "if-match": 'W/"a,b"' });
    assert.deepEqual([refused.status, refused.complete], [412, true]);
  }
  assert.equal(cancelled, 4);
  assert.equal((await ask(server, "GET /dated", { "if-modified-since": THEN })).status, 304);
  assert.equal((await ask(server, "GET /dated", { "if-modified-since": EARLIER })).status, 200);
});

Deno.test("precondition spares a read its work, and stops a write to another version", async () => {
  const headers = { ETag: '"7"', "last-modified": THEN };
  const app = createApp({
    routes: [
      route("ALL /", (context) => precondition(context, headers) ?? json(1, { headers })),
      route("PUT /new", (context) => precondition(context, undefined) ?? json(1)),
    ],
  });
  const cases: [string, Record<string, string>, number][] = [
    ["GET /", {}, 200],
    ["GET /", { "if-none-match": '"7"' }, 304],
    ["GET /", { "if-none-match": '"6"', "if-modified-since": THEN }, 200],
    ["GET /", { "if-modified-since": "yesterday" }, 200],
    ["PUT /", { "if-match": '"6", "7"' }, 200],
    ["PUT /", { "if-match": '"6"' }, 412],
    ["PUT /", { "if-match": 'W/"7"' }, 412],
    ["PUT /", { "if-none-match": "*" }, 412],
    ["PUT /", { "if-modified-since": THEN }, 200],
    ["DELETE /", { "if-unmodified-since": EARLIER }, 412],
    ["PUT /new", { "if-none-match": "*" }, 200],
    ["PUT /new", { "if-match": "*" }, 412],
  ];
  for (const [line, asked, status] of cases) {
    assert.equal((await call(app, line, asked)).status, status, line + JSON.stringify(asked));
  }
});
