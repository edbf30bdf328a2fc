import {
  deepStrictEqual as deepEqual,
  match,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Async, seq } from "@typelang/core";
import { bearerAuth, Identity, rateLimit } from "@typelang/core/middleware";
import { type App, createApp, group, route, text } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { call } from "../support/apps.ts";

const page = route("GET /", () => text("page"));
const ONCE = { limit: 1, windowMs: 60_000 };

const limited = (options: Parameters<typeof rateLimit<never>>[0], trustedProxies = 0) =>
  createApp({ routes: [page], middleware: [rateLimit(options)], trustedProxies });

async function statuses<T>(items: readonly T[], send: (item: T) => Promise<Response>) {
  const seen = [];
  for (const item of items) seen.push((await send(item)).status);
  return seen;
}

const from = (app: App, headers?: HeadersInit) => (hostname: string) =>
  app.fetch(new Request("http://localhost/", { headers }), { remoteAddr: { hostname } });

Deno.test("headers count down to a 429, and the window opens with the first request", async () => {
  const app = limited({ limit: 2, windowMs: 10_000 });
  const seen = [];
  for (const now of [7_000, 8_500, 12_000, 16_999, 17_000]) {
    const { status, headers } = await call(app.with(Async.virtual({ now })), "GET /");
    equal(headers.get("ratelimit-policy"), '"2-in-10s";q=2;w=10');
    seen.push([status, headers.get("ratelimit"), headers.get("retry-after")]);
  }
  deepEqual(seen, [
    [200, '"2-in-10s";r=1;t=10', null],
    [200, '"2-in-10s";r=0;t=9', null],
    [429, '"2-in-10s";r=0;t=5', "5"],
    [429, '"2-in-10s";r=0;t=1', "1"],
    [200, '"2-in-10s";r=1;t=10', null],
  ]);
});

Deno.test("a refused request does not reach the route, and a 404 is counted", async () => {
  let runs = 0;
  const routes = [route("GET /", () => text(`${++runs}`))];
  const app = createApp({ routes, middleware: [rateLimit(ONCE)] });
  deepEqual(await statuses(["GET /nothing", "GET /"], (line) => call(app, line)), [404, 429]);
  equal(runs, 0);
});

Deno.test("every spelling of an address is one client, and so is an IPv6 prefix", async () => {
  const v4 = ["192.0.2.1", "::ffff:192.0.2.1", "::FFFF:c000:201", "192.0.2.2"];
  deepEqual(await statuses(v4, from(limited(ONCE))), [200, 429, 429, 200]);
  const v6 = ["2001:db8::", "2001:DB8:0:0:a:b:c:d", "2001:db8:0:1::1", "2001:db8:0:100::1", "::1"];
  deepEqual(await statuses(v6, from(limited(ONCE))), [200, 429, 200, 200, 200]);
  deepEqual(await statuses(v6, from(limited({ ...ONCE, ipv6Prefix: 56 }))), [
    200,
    429,
    429,
    200,
    200,
  ]);
  deepEqual(await statuses(v6, from(limited({ ...ONCE, ipv6Prefix: 128 }))), Array(5).fill(200));
});

Deno.test("X-Forwarded-For counts only behind a trusted proxy, and from the right", async () => {
  const claims = ["192.0.2.1", "192.0.2.9, 192.0.2.1:4000", "192.0.2.1, 192.0.2.2"];
  const through = (app: App) => (claim: string) => from(app, { "x-forwarded-for": claim })("::1");
  deepEqual(await statuses(claims, through(limited(ONCE))), [200, 429, 429]);
  deepEqual(await statuses(claims, through(limited(ONCE, 1))), [200, 429, 200]);
});

Deno.test("a key of any length is counted apart from addresses, which count when it is absent", async () => {
  const app = limited({ ...ONCE, key: ({ query }) => query.get("key") });
  const long = "k".repeat(5000);
  const queries = ["key=a", "key=a", `key=${long}1`, `key=${long}2`, "key=unknown", "", "key="];
  deepEqual(await statuses(queries, (q) => call(app, `GET /?${q}`)), [
    200,
    429,
    200,
    200,
    200,
    200,
    429,
  ]);
});

Deno.test("a key may be a program, whose needs the limiter then has", async () => {
  const perUser = rateLimit({
    ...ONCE,
    key: () => seq().let(() => Identity.get<string>()).value(),
  });
  const auth = bearerAuth({ verify: (token) => token.split("-")[0] });
  const app = createApp({ routes: [page], middleware: [auth, perUser] });
  const send = (token: string) => call(app, "GET /", { authorization: `Bearer ${token}` });
  deepEqual(await statuses(["ada-1", "bob-1", "ada-2"], send), [200, 200, 429]);
  // @ts-expect-error Missing handler: Identity
  createApp({ routes: [page], middleware: [perUser, auth] });
});

Deno.test("equal limiters count apart, and each alike in every instance of the app", async () => {
  const store = Store.memory();
  const instance = () => {
    const shared = rateLimit(ONCE);
    const limiters = [rateLimit(ONCE), rateLimit(ONCE), shared, shared];
    return createApp({
      routes: limiters.map((l, n) => group(`/${n}`, [l], [page])),
      handlers: [store],
    });
  };
  const visit = (app: App) => statuses([0, 1, 2, 3], (n) => call(app, `GET /${n}`));
  deepEqual(await visit(instance()), [200, 200, 200, 429]);
  deepEqual(await visit(instance()), [429, 429, 429, 429]);
});

Deno.test("limiters of one name share their counts, and nested ones are all listed", async () => {
  const login = () => [rateLimit({ ...ONCE, name: "login" })] as const;
  const app = createApp({
    routes: [group("/a", login(), [page]), group("/b", login(), [page])],
    middleware: [rateLimit({ limit: 9, windowMs: 60_000, name: "all" })],
  }).with(Async.virtual());
  equal((await call(app, "GET /a")).status, 200);
  const { status, headers } = await call(app, "GET /b");
  deepEqual([status, headers.get("ratelimit")], [429, '"all";r=7;t=60, "login";r=0;t=60']);
});

Deno.test("while the store fails, requests are refused unless the option allows them", async () => {
  const commands: string[] = [];
  const sendCommand = (command: string[]) => (commands.push(command[3]), Promise.reject("down"));
  const down = Store.redis({ sendCommand }, { onOutage() {} });
  const refused = await call(limited({ ...ONCE, key: () => "api-secret" }).with(down), "GET /");
  deepEqual([refused.status, refused.headers.get("retry-after")], [503, "1"]);
  match(commands[0], /^typelang:rate:1-in-60s:60000:[\w-]{43}$/);
  const allowed = await call(limited({ ...ONCE, whenStoreFails: "allow" }).with(down), "GET /");
  deepEqual([allowed.status, allowed.headers.get("ratelimit")], [200, null]);
});

Deno.test("bad options stop start-up", () => {
  const wrong = { limit: 0, windowMs: NaN, ipv6Prefix: 129, name: 'a"b', whenStoreFails: "open" };
  for (const [option, value] of Object.entries(wrong)) {
    throws(() => rateLimit({ ...ONCE, [option]: value }), RegExp(`: ${option} .* got ${value}$`));
  }
});
