import {
  deepStrictEqual as deepEqual,
  match,
  notStrictEqual as notEqual,
  ok,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Async, Console, seq } from "@typelang/core";
import { cors, logger, requestId, secureHeaders, timeout } from "@typelang/core/middleware";
import { createApp, empty, route, text } from "@typelang/core/server";
import { call } from "../support/apps.ts";
import { ask, listen } from "../support/wire.ts";

const hello = route("GET /hello", () => text("hello"));

const CSP = "content-security-policy";
const HSTS = "strict-transport-security";

Deno.test("secureHeaders sends a strict policy, and HSTS only over HTTPS", async () => {
  const app = createApp({ routes: [hello], middleware: [secureHeaders()] });
  const { headers } = await call(app, "GET /hello");
  equal(
    headers.get(CSP),
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; " +
      "form-action 'self'; frame-ancestors 'none'",
  );
  deepEqual([headers.get("x-content-type-options"), headers.get(HSTS)], ["nosniff", null]);
  const secure = await app.fetch(new Request("https://localhost/none"));
  equal(secure.headers.get(HSTS), "max-age=31536000");
});

Deno.test("options change the defaults, and a route's own header stands", async () => {
  const app = createApp({
    routes: [hello, route("GET /own", () => text("", { headers: { [CSP]: "sandbox" } }))],
    middleware: [secureHeaders({
      csp: { "img-src": false, "script-src": ["'self'", "https://cdn.example"] },
      headers: { "X-Frame-Options": false, "Referrer-Policy": "origin" },
    })],
  });
  const { headers } = await call(app, "GET /hello");
  match(headers.get(CSP)!, /^(?!.*img-src).*; script-src 'self' https:\/\/cdn.example$/);
  deepEqual([headers.get("x-frame-options"), headers.get("referrer-policy")], [null, "origin"]);
  equal((await call(app, "GET /own")).headers.get(CSP), "sandbox");
});

Deno.test("a policy or header that would not mean what it says stops start-up", () => {
  throws(() => secureHeaders({ csp: { "script-src": ["self"] } }), /needs quotes/);
  throws(() => secureHeaders({ csp: { scriptSrc: [] } }), /not a directive/);
  throws(() => secureHeaders({ csp: { "img-src": ["a; script-src *"] } }), /not one source/);
  throws(() => secureHeaders({ headers: { a: "b\nc" } }), /line break/);
  throws(() => requestId({ header: "a b" }), /not a header name/);
});

Deno.test("requestId sends the id that routes see, and takes one only from a proxy", async () => {
  const routes = [route("GET /", (context) => text(context.requestId))];
  const given = { "x-request-id": "from-proxy" };
  const direct = await call(createApp({ routes, middleware: [requestId()] }), "GET /", given);
  equal(direct.headers.get("x-request-id"), await direct.text());
  notEqual(direct.headers.get("x-request-id"), "from-proxy");
  const proxied = createApp({ routes, middleware: [requestId()], trustedProxies: 1 });
  equal((await call(proxied, "GET /", given)).headers.get("x-request-id"), "from-proxy");
});

Deno.test("middleware adds its headers to any kind of response, once", async () => {
  const headers = [["set-cookie", "a=1"], ["set-cookie", "b=2"], ["vary", "Cookie"]];
  await using upstream = listen(
    createApp({ routes: [route("GET /", () => new Response("fetched", { headers }))] }),
    { compression: false },
  );
  const kept = new Response(null, { status: 204, headers });
  const app = createApp({
    routes: [
      route("GET /fetched", () => seq().return(() => Async.await(() => fetch(upstream.url)))),
      route("GET /kept", () => kept),
      route("GET /immutable", () => Response.redirect("http://localhost/")),
      route("GET /unchanged", () => empty({ status: 304 })),
    ],
    middleware: [
      logger(),
      requestId(),
      secureHeaders(),
      cors({ origins: ["https://a.example"] }),
      timeout(60_000),
    ],
    handlers: [Console.to(() => {})],
  });
  await using server = listen(app, { compression: false });
  const expected = { fetched: 200, kept: 204, "kept?again": 204, immutable: 302, unchanged: 304 };
  for (const [path, status] of Object.entries(expected)) {
    const response = await ask(server, `GET /${path}`, { origin: "https://a.example" });
    equal(response.status, status);
    match(response.headers.get("x-request-id")!, /^[\da-f-]{36}$/);
    equal(response.headers.get("access-control-allow-origin"), "https://a.example");
    ok(response.headers.has(CSP));
    if (status > 204) continue;
    deepEqual(response.headers.getSetCookie(), ["a=1", "b=2"]);
    match(response.headers.get("vary")!, /^(Accept-Encoding, )?Cookie, Origin$/);
  }
});
