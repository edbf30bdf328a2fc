/** Our own sessions, rate limiter and overload guard, in every order and under faults. */
import {
  deepStrictEqual as deepEqual,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { Async, Config, defineInterface, Log, op } from "@typelang/core";
import { defineSession, overload, rateLimit, session } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { type App, createApp, json, route, text } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { type Browser, client, type Fault, simulate } from "@typelang/core/testing";

const Session = defineSession<{ user: string; cart: readonly string[] }>();
const routes = [
  route("POST /login/:user", function* ({ params }) {
    yield* Session.login({ user: params.user });
    return text("");
  }),
  route("POST /logout", function* () {
    yield* Session.logout();
    return text("");
  }),
  route("POST /add/:item", function* ({ params }) {
    yield* Session.modify(({ cart = [] }) => ({ cart: [...cart, params.item] }));
    return text("");
  }),
  route("POST /flash/:message", function* ({ params }) {
    yield* Session.flash(params.message);
    return text("");
  }),
  route("GET /flashes", function* () {
    return json(yield* Session.takeFlashes());
  }),
  route("GET /", function* () {
    return json(yield* Session.get());
  }),
];

const DOWN = { tag: "StoreUnavailable", message: "down" };
const FAULTS: Fault[] = ["disconnect", { operation: "Store", error: DOWN, afterEffect: true }];

/** Ada is logged in, and long enough ago that the next request puts off her deadline. */
const loggedIn = (onSql = false) => async () => {
  const middleware = [session(Session)] as const;
  const app: App = onSql
    ? createApp({ routes, middleware, handlers: [Sql.sqlite(":memory:"), Store.sql()] })
    : createApp({ routes, middleware });
  const browser = client(app);
  await browser.post("/login/ada");
  await app.run(Async.sleep(120_000));
  const headers = { cookie: `session=${browser.cookies.get("session")}` };
  return { app, headers, read: async (path = "/") => (await browser.get(path)).json() };
};
const tab = (line: string) => (browser: Browser, { headers }: { headers: HeadersInit }) =>
  browser.request(line.split(" ")[0], line.split(" ")[1], { headers });

for (const onSql of [false, true]) {
  Deno.test(`changes from several tabs are all kept, once: ${onSql ? "SQLite" : "memory"}`, async () => {
    await simulate({
      world: loggedIn(onSql),
      users: [tab("POST /add/a"), tab("POST /add/b"), tab("GET /")],
      faults: FAULTS,
      runs: onSql ? 100 : 300,
      async check({ read }, responses) {
        const { user, cart = [] } = await read();
        deepEqual([user, new Set(cart).size], ["ada", cart.length]);
        ["a", "b"].forEach((item, at) => ok(!responses[at].ok || cart.includes(item), item));
      },
    });
  });
}

for (const ending of ["POST /logout", "POST /login/bo"]) {
  Deno.test(`no other request brings back a session after ${ending}`, async () => {
    await simulate({
      world: loggedIn(),
      users: [tab(ending), tab("POST /add/a"), tab("GET /")],
      faults: FAULTS,
      runs: 300,
      check: async ({ read }, [ended]) => !ended.ok || (await read()).user === undefined,
    });
  });
}

Deno.test("a flash that is added while others are taken is shown, and only once", async () => {
  const { exhausted } = await simulate({
    world: loggedIn(),
    users: [tab("POST /flash/new"), async (browser, world) => {
      await tab("POST /flash/old")(browser, world);
      return (await tab("GET /flashes")(browser, world)).json();
    }],
    check: async ({ read }, [_, taken]) =>
      deepEqual([...taken, ...await read("/flashes")].sort(), ["new", "old"]),
  });
  ok(exhausted);
});

const hello = route("GET /", function* () {
  yield* Store.increment("served");
  return text("");
});
const visit = (browser: Browser) => browser.get("/");

for (const onSql of [false, true]) {
  Deno.test(`the rate limiter lets exactly its limit through: ${onSql ? "SQLite" : "memory"}`, async () => {
    const world = (): { app: App } => {
      const options = { routes: [hello], middleware: [rateLimit({ limit: 2, windowMs: 1_000 })] };
      return {
        app: onSql
          ? createApp({ ...options, handlers: [Sql.sqlite(":memory:"), Store.sql()] })
          : createApp(options),
      };
    };
    const [users, runs] = [[visit, visit, visit], onSql ? 100 : 300];
    await simulate({
      world,
      users,
      runs,
      check: (_, all) => deepEqual(all.map(({ status }) => status).sort(), [200, 200, 429]),
    });
    await simulate({
      world,
      users,
      runs,
      faults: FAULTS,
      async check({ app }) {
        ok(((await app.run(Store.get<number>("served"))) ?? 0) <= 2);
        await app.run(Async.sleep(1_000));
        equal((await client(app).get("/")).status, 200);
      },
    });
  });
}

Deno.test("the overload guard gets its places back from clients that leave", async () => {
  await simulate({
    world: () => ({
      app: createApp({ routes: [hello], middleware: [overload({ maxRequests: 1 })] }),
    }),
    users: [visit, visit, visit],
    faults: ["disconnect", "timeout"],
    maxFaults: 2,
    runs: 300,
    check: async ({ app }) => equal((await client(app).get("/")).status, 200),
  });
});

for (const onSql of [false, true]) {
  Deno.test(`worlds may be copies of one app: ${onSql ? "SQLite" : "memory"}`, async () => {
    const middleware = [session(Session), rateLimit({ limit: 2, windowMs: 60_000 })] as const;
    await using app: App = onSql
      ? createApp({ routes, middleware, handlers: [Sql.sqlite(":memory:"), Store.sql()] })
      : createApp({ routes, middleware });
    const over = (copy: () => App) =>
      simulate({
        world: () => ({ app: copy() }),
        users: [(browser) => browser.post("/add/a"), (browser) => browser.post("/add/b")],
        runs: 20,
        check: (_, responses) => responses.every(({ ok }) => ok),
      });
    const withNewDatabase = over(() => app.with(Sql.sqlite(":memory:")));
    if (onSql) return void await withNewDatabase;
    await rejects(withNewDatabase, /shares the app's store, so pass it Store\.memory\(\)/);
    await over(() => app.with(Store.memory()));
  });
}

Deno.test("reading settings and logging are no steps, unlike a capability named Log", async () => {
  const Own = defineInterface("Log", { append: op<() => void>() });
  const quiet = route("GET /quiet", function* () {
    yield* Log.info("Read", yield* Config.read(Schema.Struct({})));
    return text("");
  });
  const own = route("GET /own", function* () {
    yield* Own.append();
    return text("");
  });
  const handlers = [Own.handler({ append: () => {} })] as const;
  const schedules = async (path: string) =>
    (await simulate({
      world: () => ({ app: createApp({ routes: [quiet, own], handlers }) }),
      users: [(browser) => browser.get(path), (browser) => browser.get(path)],
      check: (_, responses) => responses.every(({ ok }) => ok),
    })).runs;
  deepEqual([await schedules("/quiet"), await schedules("/own")], [2, 6]);
});
