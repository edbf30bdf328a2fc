import { strictEqual as equal } from "node:assert/strict";
import {
  authenticate,
  basicAuth,
  cors,
  csrf,
  defineSession,
  session,
} from "@typelang/core/middleware";
import { createApp, group, type Middleware, route, text } from "@typelang/core/server";
import { ask, listen } from "../support/wire.ts";

const SITE = "sec-fetch-site";
const foreign = { origin: "https://other.example", [SITE]: "cross-site" };

const CASES: Record<string, [method: string, headers: Record<string, string>, status: number]> = {
  "a client that is no browser": ["POST", {}, 200],
  "the site's own page": ["POST", { [SITE]: "same-origin", origin: "null" }, 200],
  "a reload by the visitor": ["POST", { [SITE]: "none" }, 200],
  "a link from elsewhere": ["GET", foreign, 200],
  "a trusted origin": ["POST", { ...foreign, origin: "https://shop.example" }, 200],
  "an old browser on the site": ["POST", { origin: "http://app.example" }, 200],
  "the same behind a TLS proxy": ["POST", { origin: "https://app.example" }, 200],
  "another site": ["POST", foreign, 403],
  "another site's DELETE": ["DELETE", foreign, 403],
  "another site with no Origin": ["POST", { [SITE]: "cross-site" }, 403],
  "a subdomain": ["POST", { [SITE]: "same-site", origin: "https://a.app.example" }, 403],
  "an old browser elsewhere": ["POST", { origin: "http://app.example.other.example" }, 403],
  "another port": ["POST", { origin: "http://app.example:81" }, 403],
  "a sandboxed frame": ["POST", { origin: "null" }, 403],
  "an HTTP page of an HTTPS site": [
    "POST",
    { origin: "http://app.example", "x-forwarded-proto": "https" },
    403,
  ],
  "another site's WebSocket": ["GET", { origin: foreign.origin, upgrade: "websocket" }, 403],
};

Deno.test("csrf refuses unsafe requests from other origins' pages, and only those", async () => {
  const app = createApp({
    routes: [route("ALL /", () => text("done"))],
    middleware: [csrf({ origins: ["https://shop.example"] })],
    trustedProxies: 1,
  });
  await using server = listen(app);
  for (const [name, [method, headers, status]] of Object.entries(CASES)) {
    const response = await ask(server, `${method} /`, { host: "app.example", ...headers });
    equal(response.status, status, name);
  }
});

const Session = defineSession<{ user: string }>();
const SHOP = "https://shop.example";
const BASIC = { authorization: `Basic ${btoa("ada:secret")}` };
const byCookie = () =>
  authenticate({ identify: ({ cookies }) => cookies.get("session"), otherwise: "/login" });
const GUARDS: Record<string, () => Middleware<unknown, unknown>> = {
  session: () => session(Session),
  basicAuth: () => basicAuth({ username: "ada", password: "secret" }),
  authenticate: byCookie,
};

/** Gives the status of a request from a browser that has a cookie and a Basic login. */
function signedIn(outer: unknown[], inner: unknown[] = []) {
  let runs = 0;
  const write = route("ALL /", () => text(`${++runs}`));
  const app = createApp({
    routes: [group("", inner as [], [write])],
    middleware: outer as [],
    trustedProxies: 1,
  });
  return async (method: string, given: Record<string, string>) => {
    const before = runs;
    const headers = { cookie: "session=ada", ...BASIC, ...given };
    const { status } = await app.fetch(new Request("http://app.example/", { method, headers }));
    equal(runs - before, status === 200 ? 1 : 0);
    return status;
  };
}

for (const [guard, make] of Object.entries(GUARDS)) {
  Deno.test(`${guard} with no csrf refuses what csrf would`, async () => {
    const send = signedIn([make()]);
    for (const [name, [method, headers, status]] of Object.entries(CASES)) {
      equal(await send(method, headers), headers.origin === SHOP ? 403 : status, name);
    }
  });

  Deno.test(`${guard} trusts the origins of csrf, and of cors with credentials, wherever listed`, async () => {
    for (const allow of [csrf({ origins: [SHOP] }), cors({ origins: [SHOP], credentials: true })]) {
      const arrangements = [
        signedIn([allow, make()]),
        signedIn([make(), allow]),
        signedIn([make()], [allow]),
        signedIn([allow], [make()]),
      ];
      for (const send of arrangements) {
        for (const [name, [method, headers, status]] of Object.entries(CASES)) {
          equal(await send(method, headers), status, name);
        }
      }
    }
  });

  Deno.test(`${guard} does not take cors without credentials for leave to write`, async () => {
    for (const origins of ["*", [SHOP]] as const) {
      equal(await signedIn([cors({ origins }), make()])("POST", { ...foreign, origin: SHOP }), 403);
    }
  });
}

Deno.test("an origin that one group trusts cannot write to another's routes", async () => {
  const app = createApp({
    routes: [
      group("", [csrf({ origins: [SHOP] })], [route("POST /cart", () => text("added"))]),
      route("POST /password", () => text("changed")),
    ],
    middleware: [session(Session)],
  });
  await using server = listen(app);
  const headers = { ...foreign, origin: SHOP, cookie: "session=ada" };
  equal((await ask(server, "POST /cart", headers)).status, 200);
  equal((await ask(server, "POST /password", headers)).status, 403);
});

Deno.test("an identity provider's form, which comes with no cookie, can sign a visitor in", async () => {
  const callback = route("POST /callback", function* () {
    yield* Session.login({ user: "ada" });
    return text("in");
  });
  await using server = listen(createApp({ routes: [callback], middleware: [session(Session)] }));
  const response = await ask(server, "POST /callback", foreign);
  equal(response.status, 200);
  equal(response.headers.getSetCookie().length, 1);
});

Deno.test("a page that cors allows can send a key of its own, but not the browser's credentials", async () => {
  const byHeader = authenticate({
    identify: ({ headers }) => headers.get("x-key"),
    otherwise: "/",
  });
  const routes = [route("POST /", () => text("done"))];
  await using open = listen(createApp({ routes, middleware: [cors({ origins: "*" }), byHeader] }));
  await using closed = listen(createApp({ routes, middleware: [byHeader] }));
  const headers = { ...foreign, "x-key": "ada" };
  equal((await ask(open, "POST /", headers)).status, 200);
  equal((await ask(open, "POST /", { ...headers, authorization: "Token ada" })).status, 200);
  equal((await ask(open, "POST /", { ...headers, cookie: "proxy=ada" })).status, 403);
  equal((await ask(open, "POST /", { ...headers, ...BASIC })).status, 403);
  // Without cors no page could have set the header, so a proxy did.
  equal((await ask(closed, "POST /", headers)).status, 403);
});
