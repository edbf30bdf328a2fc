/** What the outcome model leaves out: replays, a conflict at the commit, and a logout. */
import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { Async, defineInterface, gen, op, par, pipe, provide } from "@typelang/core";
import { defineSession, session } from "@typelang/core/middleware";
import { type App, createApp, json, middleware, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { client } from "@typelang/core/testing";
import { toHandler, toRecipe } from "../../runtime/kernel/handler.ts";
import { faithful, rig } from "../tools/replay/rig.ts";
import { add, all, ignored, saved, stop } from "../storage/sql/rig.ts";
import { answer, call, tracked } from "../support/apps.ts";
import { Store } from "@typelang/core/store";

const Session = defineSession<{ user: string; orders: number }>();
const table = Sql.run(sql`create table t (n integer primary key)`);
const state = route("GET /", function* () {
  return json([yield* Session.get(), yield* Session.takeFlashes(), yield* saved]);
});
const order = gen(function* () {
  yield* add(1);
  yield* Session.modify(({ orders = 0 }) => ({ orders: orders + 1 }));
  yield* Session.flash("Placed");
});
const inTransaction = middleware((_, next) => Sql.transaction(next, { retries: 1 }));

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
