import { deepStrictEqual as deepEqual, strictEqual as equal, throws } from "node:assert/strict";
import { Async, Resource, seq, uninterruptible } from "@typelang/core";
import { defineSession, rateLimit, session, timeout } from "@typelang/core/middleware";
import { bytes, createApp, middleware, route, text } from "@typelang/core/server";
import { answer, call } from "../support/apps.ts";
import { Sql, sql } from "@typelang/core/sql";
import { add, all, gate, saved } from "../storage/sql/rig.ts";
import assert from "node:assert/strict";
import { Schema } from "@typelang/core/schema";

function timed() {
  const events: string[] = [];
  const held = Resource.acquire(() => {}, (_, exit) => events.push(exit.tag));
  const app = createApp({
    routes: [
      route("GET /wait/:ms", ({ params }) =>
        seq()
          .do(() => held)
          .do(() => Async.sleep(Number(params.ms)))
          .do(() => events.push("went on"))
          .return(() => text("done"))),
      route(
        "GET /stream",
        () => seq().do(() => held).return(() => bytes(new Blob(["late"]).stream())),
      ),
    ],
    middleware: [timeout(1_000)],
    handlers: [Async.virtual()],
  });
  return { app, events };
}

Deno.test("a slow route is cancelled and cleaned up before its 504", async () => {
  const { app, events } = timed();
  equal((await call(app, "GET /wait/1001")).status, 504);
  deepEqual(events, ["Cancelled"]);
});

Deno.test("a route that is in time is left alone", async () => {
  const { app, events } = timed();
  equal(await (await call(app, "GET /wait/999")).text(), "done");
  deepEqual(events, ["went on", "Success"]);
});

Deno.test("a streaming body keeps its resources until it ends", async () => {
  const { app, events } = timed();
  const response = await call(app, "GET /stream");
  deepEqual(events, []);
  equal(await response.text(), "late");
  deepEqual(events, ["Success"]);
});

Deno.test("a limit that is no duration stops start-up", () => {
  for (const ms of [0, -1, NaN]) throws(() => timeout(ms), /ms must be 1 or more/);
});

Deno.test("over a socket, a limit ends a stuck route and not before its time", async () => {
  const stuck = () => seq().do(() => Async.sleep(600_000)).return(() => text("never"));
  const pause = middleware(function* ({ path }, next) {
    if (path === "/after-a-pause") yield* Async.sleep(120);
    return next;
  });
  await using server = createApp({
    routes: [
      route("GET /at-once", stuck),
      route("GET /after-a-pause", stuck),
      route("GET /quick", () => text("done")),
    ],
    middleware: [pause, timeout(1_000)],
  }).serve({ port: 0, handleSignals: false, onListen() {} });
  const began = performance.now();
  const outcomes = await Promise.all(["/at-once", "/after-a-pause"].map(async (path) => {
    const response = await fetch(server.url + path);
    await response.body?.cancel();
    return [response.status, performance.now() - began > 990];
  }));
  deepEqual(outcomes, [[504, true], [504, true]]);
  equal(await (await fetch(`${server.url}/quick`)).text(), "done");
});

Deno.test("the 504 does not wait for an uninterruptible section, and its transaction and `idle` do", async () => {
  for (const inSavepoint of [false, true]) {
    const log: string[] = [];
    const held = gate();
    const section = all(add(1), held.wait, add(2), Async.try(() => log.push("ended")));
    const app = createApp({
      routes: [route("POST /", function* () {
        yield* uninterruptible(inSavepoint ? Sql.transaction(section) : section);
        return text("Done");
      })],
      middleware: [middleware((_, next) => Sql.transaction(next)), timeout(1)],
      handlers: [Sql.sqlite(":memory:")],
      onDefect: (error) => log.push(`${error}`),
    });
    await app.run(Sql.run(sql`create table t (n integer primary key)`));
    equal((await call(app, "POST /")).status, 504);
    setTimeout(held.open);
    await app.idle();
    deepEqual([log, await app.run(saved)], [["ended"], []]);
  }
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
