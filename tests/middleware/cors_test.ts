import { deepStrictEqual as deepEqual, strictEqual as equal, throws } from "node:assert/strict";
import { bearerAuth, cors, csrf, rateLimit, timeout } from "@typelang/core/middleware";
import { createApp, group, problem, route, text } from "@typelang/core/server";
import { call } from "../support/apps.ts";
import { ask, listen } from "../support/wire.ts";
import assert from "node:assert/strict";
import { Async, seq } from "@typelang/core";

const hello = route("GET /hello", () => text("hello"));

const origin = "https://app.example";
const ALLOW = "access-control-allow-origin";
const preflight = {
  origin,
  "access-control-request-method": "GET",
  "access-control-request-headers": "authorization,x-trace",
};

Deno.test("a preflight is answered before auth, however they are listed", async () => {
  const [open, auth] = [cors({ origins: [origin], credentials: true }), bearerAuth({ token: "t" })];
  const apps = [
    createApp({ routes: [hello], middleware: [open, auth] }),
    createApp({ routes: [hello], middleware: [auth, open] }),
    createApp({ routes: [group("", [auth, open], [hello])] }),
    createApp({ routes: [group("", [open], [hello])], middleware: [auth] }),
  ];
  for (const app of apps) {
    await using server = listen(app);
    const { status, headers } = await ask(server, "OPTIONS /hello", preflight);
    equal(status, 204);
    deepEqual(Object.fromEntries([...headers].filter(([name]) => /^(acc|vary)/.test(name))), {
      [ALLOW]: origin,
      "access-control-allow-credentials": "true",
      "access-control-allow-headers": "authorization,x-trace",
      "access-control-allow-methods": "GET, HEAD, POST, PUT, PATCH, DELETE",
      "access-control-max-age": "600",
      vary: "Access-Control-Request-Headers, Origin",
    });
    const refused = await ask(server, "GET /hello", { origin });
    deepEqual([refused.status, refused.headers.get(ALLOW)], [401, origin]);
  }
});

Deno.test("every error reply carries CORS headers", async () => {
  const app = createApp({
    routes: [
      route("GET /status/:code", ({ params }) => problem(Number(params.code))),
      route("GET /defect", () => JSON.parse("{") as Response),
    ],
    middleware: [cors({ origins: [origin], exposeHeaders: ["retry-after"] })],
    onDefect() {},
  });
  await using server = listen(app);
  const expected = {
    "GET /%zz": 400,
    "GET /none": 404,
    "PUT /defect": 405,
    "GET /status/422": 422,
    "GET /status/429": 429,
    "GET /defect": 500,
  };
  for (const [line, code] of Object.entries(expected)) {
    const { status, headers } = await ask(server, line, { origin });
    deepEqual([status, headers.get(ALLOW)], [code, origin]);
    equal(headers.get("access-control-expose-headers"), "retry-after");
  }
});

Deno.test("other origins get no grant, and caches are told that it varies", async () => {
  const tests = [["HTTPS://App.Example:443/"], (given: string) => !given.includes("other")];
  for (const origins of tests) {
    const app = createApp({ routes: [hello], middleware: [cors({ origins })] });
    equal((await call(app, "GET /hello", { origin })).headers.get(ALLOW), origin);
    for (const headers of [{ origin: `${origin}.other.example` }, { origin: "null" }, undefined]) {
      const plain = await call(app, "GET /hello", headers);
      const asked = await call(app, "OPTIONS /hello", headers && { ...preflight, ...headers });
      for (const { headers } of [plain, asked]) {
        deepEqual([headers.get(ALLOW), headers.get("vary")], [null, "Origin"]);
      }
    }
  }
});

Deno.test("* is granted to all alike, and a plain OPTIONS is left to the router", async () => {
  const app = createApp({ routes: [hello], middleware: [cors({ origins: "*", headers: ["a"] })] });
  const { headers } = await call(app, "GET /hello");
  deepEqual([headers.get(ALLOW), headers.get("vary")], ["*", null]);
  const asked = await call(app, "OPTIONS /hello", preflight);
  equal(asked.headers.get("access-control-allow-headers"), "a");
  equal((await call(app, "OPTIONS /hello", { origin })).headers.get("allow"), "GET, HEAD, OPTIONS");
});

Deno.test("options that browsers would not honour stop start-up", () => {
  throws(() => cors({ origins: "*", credentials: true }), /"\*" together with credentials/);
  throws(() => cors({ origins: ["*"], credentials: true }), /together with credentials/);
  throws(() => cors({ origins: [origin], headers: ["*"], credentials: true }), /credentials/);
  for (
    const bad of ["app.example", `${origin}/path`, "https://*.example", "null", "localhost:80"]
  ) {
    throws(() => cors({ origins: [bad] }), /is not an origin/, bad);
  }
  throws(() => cors({ origins: "*", maxAge: -1 }), /maxAge/);
});

Deno.test("refusals carry CORS headers when cors is listed last, or in a group", async () => {
  const ORIGIN = "https://shop.example";
  const hello = route("ALL /hello", () => text("hello"));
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
