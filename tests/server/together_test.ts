/** Sessions, transactions, timeouts, mounts and shutdown, where two or more of them meet. */
import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import {
  Async,
  defineInterface,
  gen,
  Log,
  op,
  par,
  pipe,
  provide,
  uninterruptible,
} from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { defineSession, overload, session, timeout } from "@typelang/core/middleware";
import { recorder } from "@typelang/core/replay";
import {
  afterReply,
  type App,
  bytes,
  createApp,
  json,
  middleware,
  mount,
  perApp,
  route,
  text,
} from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { client } from "@typelang/core/testing";
import { toHandler, toRecipe } from "../../runtime/handler.ts";
import { faithful, rig } from "../tools/replay/rig.ts";
import { add, all, gate, ignored, saved, stop } from "../storage/sql/rig.ts";
import { answer, call, crash, tracked } from "../support/apps.ts";
import { eventually, listen } from "../support/wire.ts";

const Session = defineSession<{ user: string; orders: number }>();
const table = Sql.run(sql`create table t (n integer primary key)`);
const note = (log: string[], line: string) => Async.try(() => void log.push(line));
const turn = () => new Promise((resolve) => setTimeout(resolve));

const state = route("GET /", function* () {
  return json([yield* Session.get(), yield* Session.takeFlashes(), yield* saved]);
});
const order = gen(function* () {
  yield* add(1);
  yield* Session.modify(({ orders = 0 }) => ({ orders: orders + 1 }));
  yield* Session.flash("Placed");
});
const inTransaction = middleware((_, next) => Sql.transaction(next, { retries: 1 }));
const retrying = middleware(function* (_, next) {
  const reply = yield* next;
  return reply.status < 400 ? reply : yield* next;
});
const errors = {
  *Stop() {
    yield* Session.flash("Sorry");
    return text("Stopped", { status: 409 });
  },
};

/** SQLite, whose first commit meets a conflict, as one on PostgreSQL may. */
function conflictingOnce() {
  const recipe = toRecipe(Sql.sqlite(":memory:"));
  const real = recipe.operations as Record<string, () => never>;
  let commits = 0;
  const conflict = { tag: "Err", error: { tag: "TransactionConflict", message: "Try again" } };
  const commit = () => commits++ === 0 ? conflict : real.commit();
  const rollback = () =>
    gen(function* () {
      yield* real.rollback() as typeof table;
      return { tag: "Ok", value: true };
    });
  return toHandler({
    ...recipe,
    operations: { ...real, commit, rollback },
  }) as unknown as ReturnType<typeof Sql.sqlite>;
}

async function afterPost(app: App<Sql>) {
  await app.run(table);
  const browser = client(app);
  const { status } = await browser.post("/");
  return [status, ...await (await browser.get("/")).json()];
}

Deno.test("a session forgets what a transaction did, if the route catches its rollback", async () => {
  const Db = defineInterface("Db", { run: op<() => void>() });
  const own = Db.handlerWith({ setup: () => tracked([], "own"), operations: () => ({ run() {} }) });
  const flash = Session.flash;
  const cases = [
    [ignored(Sql.transaction(all(order, stop))), []],
    [ignored(Sql.transaction(par.all([order, all(Async.sleep(1), stop)]))), []],
    [ignored(Sql.transaction(all(Sql.transaction(order), stop))), []],
    [Sql.transaction(all(flash("Outer"), ignored(Sql.transaction(all(order, stop))))), ["Outer"]],
    [ignored(pipe(Sql.transaction(all(order, Async.sleep(Infinity))), Async.timeout(1))), []],
    [par.all([ignored(Sql.transaction(all(order, Async.sleep(1), stop))), flash("Beside")]), [
      "Beside",
    ]],
    [ignored(pipe(all(flash("Placed"), stop), provide(own))), []],
    [ignored(pipe(all(flash("No resource"), stop), provide(Db.handler({ run() {} })))), [
      "No resource",
    ]],
  ] as const;
  for (const [program, flashes] of cases) {
    const recording = rig();
    const app = createApp({
      routes: [
        state,
        route("POST /", function* () {
          yield* program as typeof order;
          return json(yield* Session.get());
        }),
      ],
      middleware: [recording.recorder, session(Session)],
      handlers: [Sql.sqlite(":memory:")],
    });
    deepEqual(await afterPost(app), [200, {}, flashes, []]);
    await app.idle();
    deepEqual(await faithful(app, JSON.stringify(recording.saved[0])), [200, "{}"]);
  }
});

Deno.test("a transaction that runs again changes the session once", async () => {
  const plain = route("POST /", function* () {
    yield* order;
    return text("Done");
  });
  const own = route("POST /", function* () {
    yield* Sql.transaction(order, { retries: 1 });
    return text("Done");
  });
  const handlers = () => [conflictingOnce()] as const;
  for (
    const app of [
      createApp({ routes: [state, own], middleware: [session(Session)], handlers: handlers() }),
      createApp({
        routes: [state, plain],
        middleware: [session(Session), inTransaction],
        handlers: handlers(),
      }),
      createApp({
        routes: [state, plain],
        middleware: [inTransaction, session(Session)],
        handlers: handlers(),
      }),
    ]
  ) deepEqual(await afterPost(app), [200, { orders: 1 }, ["Placed"], [1]]);
});

Deno.test("the flash of an error's reply outlasts the transaction around the route", async () => {
  const app = createApp({
    routes: [
      state,
      route("POST /", function* () {
        yield* order;
        return yield* stop;
      }),
    ],
    middleware: [session(Session), inTransaction],
    handlers: [Sql.sqlite(":memory:")],
    errors,
  });
  deepEqual(await afterPost(app), [409, {}, ["Sorry"], []]);
});

Deno.test("a logout holds though the transaction that deleted the session is rolled back", async () => {
  const app = createApp({
    routes: [
      state,
      route("POST /in", function* () {
        yield* Session.login({ user: "Ada" });
        return text("In");
      }),
      route("POST /out", function* () {
        yield* Session.logout();
        return yield* stop;
      }),
    ],
    middleware: [inTransaction, session(Session)],
    handlers: [Sql.sqlite(":memory:"), Store.sql()],
    errors: { Stop: () => text("Stopped", { status: 409 }) },
  });
  await app.run(table);
  const [cookie] = (await call(app, "POST /in")).headers.get("set-cookie")!.split(";");
  equal(await answer(app, "GET /", { cookie }), '200 [{"user":"Ada"},[],[]]');
  equal(await answer(app, "POST /out", { cookie }), "409 Stopped");
  equal(await answer(app, "GET /", { cookie }), "200 [{},[],[]]");
});

Deno.test("a transaction around a timeout lets such a section end, and the 504 does not wait for it", async () => {
  for (const inSavepoint of [false, true]) {
    const log: string[] = [];
    const held = gate();
    const section = all(add(1), held.wait, add(2), note(log, "ended"));
    const app = createApp({
      routes: [route("POST /", function* () {
        yield* uninterruptible(inSavepoint ? Sql.transaction(section) : section);
        return text("Done");
      })],
      middleware: [inTransaction, timeout(1)],
      handlers: [Sql.sqlite(":memory:")],
      onDefect: (error) => log.push(`${error}`),
    });
    await app.run(table);
    equal((await call(app, "POST /")).status, 504);
    held.open();
    await app.close({ graceMs: 60_000 });
    deepEqual([log, await app.run(saved)], [["ended"], []]);
  }
});

Deno.test("afterReply does not run for a request that had failed before it was asked for", async () => {
  const log: string[] = [];
  const auditing = middleware(function* ({ path }, next) {
    const reply = yield* next;
    yield* afterReply(note(log, path));
    return reply;
  });
  const app = createApp({
    routes: [route("GET /bad", () => stop), route("GET /good", () => text("Done"))],
    middleware: [auditing],
    errors: {
      *Stop() {
        yield* afterReply(note(log, "error"));
        return text("Stopped", { status: 409 });
      },
    },
  });
  await answer(app, "GET /bad");
  await answer(app, "GET /good");
  await app.idle();
  deepEqual(log, ["/good"]);
});

Deno.test("afterReply runs once when a route is retried inside one transaction", async () => {
  const log: string[] = [];
  let tries = 0;
  const app = createApp({
    routes: [route("POST /", function* () {
      yield* afterReply(note(log, `try ${++tries}`));
      return tries === 1 ? yield* stop : text("Done");
    })],
    middleware: [inTransaction, retrying],
    handlers: [Sql.sqlite(":memory:")],
    errors: { Stop: () => text("Stopped", { status: 409 }) },
  });
  equal(await answer(app, "POST /"), "200 Done");
  await app.idle();
  deepEqual(log, ["try 2"]);
});

Deno.test("a request that a middleware runs again keeps its place under overload", async () => {
  let tries = 0;
  const app = createApp({
    routes: [route("GET /", () => tries++ % 2 === 0 ? stop : text("Done"))],
    middleware: [retrying, overload({ maxRequests: 1, maxQueue: 0 })],
    errors: { Stop: () => text("Stopped", { status: 409 }) },
  });
  equal(await answer(app, "GET /"), "200 Done");
  equal(await answer(app, "GET /"), "200 Done");
});

Deno.test("shutdown waits for a request that a mounted app finishes for a client that left", async () => {
  const log: string[] = [];
  const held = gate();
  const inner = createApp({
    onDisconnect: "finish",
    handlers: [perApp(Store.spec, function* () {
      yield* tracked(log, "pool");
      return Store.memory();
    })],
    routes: [route("POST /", function* () {
      yield* held.wait;
      log.push("paid");
      yield* afterReply(note(log, "mailed"));
      return text("Done");
    })],
  });
  const app = createApp({ routes: [mount("/shop", inner)], onDisconnect: "cancel" });
  const leave = new AbortController();
  const reply = call(app, "POST /shop", {}, { signal: leave.signal });
  await held.reached;
  leave.abort();
  await reply;
  const closed = app.close({ graceMs: 60_000 });
  await turn();
  held.open();
  await closed;
  deepEqual(log, ["open pool", "paid", "mailed", "close pool Success"]);
});

Deno.test("shutdown stops the workers that its last request starts in a mounted app", async () => {
  const held = gate();
  const inner = createApp({
    routes: [route("GET /", () => text("Done"))],
    jobs: [job("idle", {}, () => {})],
    handlers: [Sql.sqlite(":memory:"), Jobs.sqlite()],
  });
  const slow = middleware(function* (_, next) {
    yield* held.wait;
    return yield* next;
  });
  const app = createApp({ routes: [mount("/shop", inner)], middleware: [slow] });
  const reply = fetch(`${listen(app).url}/shop`);
  await held.reached;
  const closed = app.close({ graceMs: 30_000 });
  held.open();
  equal(await (await reply).text(), "Done");
  await closed;
});

Deno.test("the app's Log gets the defects of a body, an error page and the recorder", async () => {
  const log: string[] = [];
  const sink = Log.to(({ error }) => error && log.push((error as Error).message));
  for (const handler of [sink, perApp(Log.spec, () => sink)]) {
    const app = createApp({
      routes: [route("GET /", () => bytes(new ReadableStream({ pull: () => crash("body") })))],
      middleware: [
        recorder({ when: (_, { path }) => path === "/saved", save: () => crash("disk") }),
      ],
      handlers: [handler],
      errorPage: () => crash("page"),
    });
    await answer(app, "GET /").catch(() => {});
    await answer(app, "GET /missing", { accept: "text/html" });
    await answer(app, "GET /saved");
    await eventually(() => log.length === 3);
    deepEqual(log.splice(0), ["body", "page", "Cannot save a recording: disk"]);
  }
});

Deno.test("a stream that a mounted app makes for a client that left is not left open", async () => {
  const log: string[] = [];
  const held = gate();
  const inner = createApp({
    routes: [route("POST /", { onDisconnect: "finish" }, function* () {
      yield* tracked(log, "order");
      yield* held.wait;
      return new Response("Receipt");
    })],
  });
  const app = createApp({ routes: [mount("/shop", inner)], onDisconnect: "cancel" });
  const leave = new AbortController();
  const reply = call(app, "POST /shop", {}, { signal: leave.signal });
  await held.reached;
  leave.abort();
  await reply;
  held.open();
  await app.close({ graceMs: 30_000 });
  deepEqual(log, ["open order", "close order Success"]);
});

Deno.test("a mounted app's stream that is ready just as the client leaves is not left open", async () => {
  for (let ticks = 0; ticks < 8; ticks++) {
    const [held, leave] = [gate(), new AbortController()];
    const inner = createApp({
      routes: [route("POST /", { onDisconnect: "finish" }, function* () {
        yield* held.wait;
        return bytes(new ReadableStream());
      })],
    });
    const app = createApp({ routes: [mount("/shop", inner)], onDisconnect: "cancel" });
    const reply = call(app, "POST /shop", {}, { signal: leave.signal });
    held.open();
    for (let tick = 0; tick < ticks; tick++) await Promise.resolve();
    leave.abort();
    await (await reply).body?.cancel();
    await app.close({ graceMs: 30_000 });
  }
});
