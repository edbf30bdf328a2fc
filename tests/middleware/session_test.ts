import {
  deepStrictEqual as deepEqual,
  match,
  notStrictEqual as notEqual,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Async } from "@typelang/core";
import { Random, seq, Stream } from "@typelang/core";
import { authenticate, defineSession, Identity, session } from "@typelang/core/middleware";
import { createApp, group, json, route, sse, text } from "@typelang/core/server";
import { client } from "@typelang/core/testing";
import { answer, call, defects } from "../support/apps.ts";
import { Session, shop } from "./session_shop.ts";

Deno.test("each visitor keeps their own data, and undefined removes a field", async () => {
  const { browser } = shop();
  const [ada, bob] = [browser(), browser()];
  deepEqual(await ada.visit("add=tea&note=é"), { cart: ["tea"], note: "é" });
  deepEqual(await bob.visit("add=jam"), { cart: ["jam"] });
  await ada.visit("add=milk&note=");
  deepEqual(await ada.visit(), { cart: ["tea", "milk"] });
});

Deno.test("the cookie is guarded, set once, and never drawn from a seeded Random", async () => {
  const app = shop().app.with(Random.seeded(1));
  const start = async () =>
    (await app.fetch(new Request("https://localhost/?add=tea"))).headers.get("set-cookie")!;
  const line = await start();
  match(line, /^session=[\w-]{43}; Max-Age=2592000; Path=\/; HttpOnly; SameSite=Lax; Secure$/);
  notEqual(await start(), line);
  const later = await call(app, "GET /?add=jam", { cookie: line.split(";")[0] });
  deepEqual([await later.json(), later.headers.get("set-cookie")], [
    { cart: ["tea", "jam"] },
    null,
  ]);
});

Deno.test("a reply that depends on the session is kept from shared caches", async () => {
  const ada = shop().browser();
  const caching = async (target: string) => {
    const { headers } = await ada.fetch(target);
    return [headers.get("vary"), headers.get("cache-control")];
  };
  deepEqual(await caching("/"), ["Cookie", null]);
  deepEqual(await caching("/?login=ada"), ["Cookie", "private"]);
  deepEqual(await caching("/"), ["Cookie", "private"]);
  deepEqual(await caching("/plain"), [null, null]);
});

Deno.test("login makes a new id with only its own data, and the old id is dead", async () => {
  const { browser } = shop();
  const ada = browser();
  await ada.visit("add=tea&flash=old");
  const before = browser(ada.cookie);
  await ada.visit("login=ada");
  deepEqual([await ada.visit(), await ada.visit("take")], [{ user: "ada" }, []]);
  deepEqual(await before.visit(), {});
});

Deno.test("an id that the server did not make is never adopted", async () => {
  for (const cookie of [`session=${"A".repeat(43)}`, "session=%", `session=${"x".repeat(9000)}`]) {
    const { browser } = shop();
    deepEqual(await browser(cookie).visit("add=tea"), { cart: ["tea"] });
    deepEqual(await browser(cookie).visit(), {});
  }
});

Deno.test("logout clears the cookie and ends every copy of it; a flash may follow", async () => {
  const { browser } = shop();
  const ada = browser();
  await ada.visit("login=ada");
  const copy = browser(ada.cookie);
  match((await ada.fetch("/?logout")).headers.get("set-cookie")!, /^session=; Max-Age=0;/);
  deepEqual(await copy.visit(), {});
  await ada.visit("login=ada");
  await ada.visit("logout&flash=Bye");
  deepEqual([await ada.visit(), await ada.visit("take")], [{}, ["Bye"]]);
});

Deno.test("flashes wait until they are taken, once, and the latest 20 are kept", async () => {
  const ada = shop().browser();
  await ada.visit("flash=a&flash=b&flash=a");
  await ada.visit();
  deepEqual([await ada.visit("take"), await ada.visit("take")], [["a", "b", "a"], []]);
  const many = Array.from({ length: 25 }, (_, n) => `${n}`);
  await ada.visit(many.map((n) => `flash=${n}`).join("&"));
  deepEqual(await ada.visit("take"), many.slice(5));
});

Deno.test("any request puts off idle expiry, and nothing but login the absolute one", async () => {
  const { browser, clock } = shop({ idleMs: 1000, absoluteMs: 2500 });
  const [idle, busy, renewed] = [browser(), browser(), browser()];
  for (const each of [idle, busy, renewed]) await each.visit("login=ada");
  clock.now = 999;
  await Promise.all([busy.fetch("/plain"), renewed.visit()]);
  clock.now = 1000;
  deepEqual(await idle.visit(), {});
  clock.now = 1900;
  await Promise.all([busy.visit("note="), renewed.visit("login=ada")]);
  clock.now = 2499;
  deepEqual(await busy.visit(), { user: "ada" });
  clock.now = 2500;
  deepEqual([await busy.visit(), await renewed.visit()], [{}, { user: "ada" }]);
});

Deno.test("a request that ends in a 5xx keeps none of its changes but a logout", async () => {
  const ada = shop().browser();
  await ada.visit("add=tea&fail");
  equal(ada.cookie, "");
  await ada.visit("login=ada");
  await ada.visit("add=tea&fail");
  await ada.visit("login=bob&fail");
  const { cookie } = ada;
  deepEqual(await ada.visit(), { user: "ada" });
  await ada.visit("logout&fail");
  ada.cookie = cookie;
  deepEqual(await ada.visit(), {});
});

Deno.test("a stream can read the session, and a change from it is a clear defect", async () => {
  const { seen, options } = defects();
  const events = Stream.defer(() =>
    seq().let(() => Session.get()).do(({ user }) => Session.flash(`${user}`))
      .return(() => Stream.fromIterable(["unreached"]))
  );
  const routes = [route("GET /", () => sse(events))];
  const app = createApp({ routes, middleware: [session(Session)], ...options });
  match(await answer(app, "GET /"), /event: failure/);
  deepEqual(seen, ["Cannot change the session: the reply has been sent"]);
});

Deno.test("a login feeds a guard that provides Identity", async () => {
  const signedIn = authenticate({
    identify: () => seq().let(() => Session.get()).return(({ user }) => user),
    otherwise: "/login",
  });
  const me = route(
    "GET /",
    () => seq().let(() => Identity.get<string>()).return((who) => text(who)),
  );
  const login = route(
    "POST /login",
    () => seq().do(() => Session.login({ user: "ada" })).return(() => text("Welcome")),
  );
  const app = createApp({
    routes: [login, group("/me", [signedIn], [me])],
    middleware: [session(Session)],
  });
  const browser = client(app);
  equal((await browser.get("/me")).headers.get("location"), "/login");
  await browser.post("/login");
  equal(await (await browser.get("/me")).text(), "ada");
});

Deno.test("a route does not compile outside its session, nor with the wrong data", async () => {
  const routes = [
    route("GET /", () => seq().let(() => Session.get()).return((data) => json(data))),
  ];
  const { seen, options } = defects();
  // @ts-expect-error Missing handler: Session
  await call(createApp({ routes, ...options }), "GET /");
  match(seen[0], /Cannot perform Session\.get: it has no handler/);
  // @ts-expect-error Missing handler: Session of the type the program uses
  createApp({ routes, middleware: [session(defineSession<{ user: number }>())] });
  // @ts-expect-error user is a string
  Session.set({ user: 1 });
  // @ts-expect-error there is no such field
  Session.login({ admin: true });
});

Deno.test("bad options stop start-up", () => {
  throws(() => session(Session, { idleMs: 0 }), /idleMs must be from 1 to/);
  throws(() => session(Session, { absoluteMs: Infinity }), /absoluteMs .* got Infinity/);
  throws(() => session(Session, { cookie: { name: "__Host-id", path: "/a" } }), /has the path \//);
  // @ts-expect-error the definition comes first
  throws(() => session({ idleMs: 1 }), /must come from defineSession/);
});

Deno.test("HEAD and prefetches leave a flash message for the page that is seen", async () => {
  const { app, browser } = shop();
  const ada = browser();
  await ada.visit("flash=Saved");
  const unseen: [string, Record<string, string>][] = [
    ["HEAD", {}],
    ["GET", { "sec-purpose": "prefetch;prerender" }],
    ["GET", { purpose: "prefetch" }],
    ["GET", { "x-moz": "prefetch" }],
    ["GET", { "hx-preloaded": "true" }],
  ];
  for (const [method, headers] of unseen) {
    const init = { method, headers: { ...headers, cookie: ada.cookie } };
    const response = await app.with(Async.virtual()).fetch(
      new Request("http://localhost/?take", init),
    );
    deepEqual([response.status, await response.text()], [200, method === "GET" ? "[]" : ""]);
  }
  deepEqual([await ada.visit("take"), await ada.visit("take")], [["Saved"], []]);
});
