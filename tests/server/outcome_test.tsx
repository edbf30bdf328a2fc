import assert from "node:assert/strict";
import {
  Async,
  Console,
  defineInterface,
  ensuring,
  err,
  Exception,
  gen,
  ok,
  op,
  par,
  pipe,
  type Program,
  provide,
  Resource,
  seq,
  uninterruptible,
} from "@typelang/core";
import { cors, defineSession, logger, session, timeout } from "@typelang/core/middleware";
import {
  bytes,
  createApp,
  group,
  json,
  layout,
  middleware,
  problem,
  redirect,
  route,
  text,
} from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { client } from "@typelang/core/testing";
import { answer, call, crash, defects } from "../support/apps.ts";
import { eventually, head, listen, Wire } from "../support/wire.ts";

const Db = defineInterface("Db", { run: op<(sql: string) => void>() });
const Session = defineSession<{ cart: string[] }>();

/** The statement `slow` ignores its signal, and ends when `finish` is called. */
function database(opening: Program<unknown, Async> = Async.now()) {
  const log: string[] = [];
  const { promise, resolve: finish } = Promise.withResolvers<void>();
  const handler = Db.handlerWith({
    setup: () =>
      Resource.acquire(
        () => seq().do(() => opening).return(() => void log.push("begin")),
        (_, exit) => void log.push(exit.tag === "Success" ? "commit" : "rollback"),
      ),
    operations: () => ({
      run(sql, { signal }) {
        log.push(sql);
        if (sql === "slow") return promise.then(() => log.push(`end, aborted: ${signal.aborted}`));
      },
    }),
  });
  return { log, finish, handler };
}

const doing = <T, R>(work: Program<unknown, R>, reply: T) =>
  seq().do(() => work).return(() => reply as never) as Program<T, R>;
const slow = doing(Db.run("slow"), text("done"));

Deno.test("a 504 goes out while the operation runs, and the rollback comes after it", async () => {
  for (const place of ["app", "outer middleware", "inner middleware", "route", "own timeout"]) {
    const { log, finish, handler } = database();
    const idle = Db.handler({ run: () => crash() });
    const around = (here: string) =>
      middleware((_, next) => place === here ? pipe(next, provide(handler)) : next);
    const inRoute = pipe(slow, provide(handler));
    const app = createApp({
      routes: [
        route("GET /", () =>
          gen(function* () {
            if (place === "own timeout") return yield* Async.timeout(1)(inRoute);
            return place === "route" ? yield* inRoute : yield* slow;
          })),
      ],
      middleware: [around("outer middleware"), timeout(50), around("inner middleware")],
      handlers: [Async.virtual(), idle],
    });
    assert.equal((await call(place === "app" ? app.with(handler) : app, "GET /")).status, 504);
    assert.deepEqual(log, ["begin", "slow"], place);
    finish();
    await eventually(() => log.length === 4);
    assert.deepEqual(log.slice(2), ["end, aborted: true", "rollback"], place);
  }
});

Deno.test("a commit waits for an operation whose timeout was caught", async () => {
  const { log, finish, handler } = database();
  const caught = pipe(
    slow,
    Async.timeout(1),
    Exception.catchAll(() => (setTimeout(finish, 20), text("ok"))),
  );
  const app = createApp({ routes: [route("GET /", () => caught)], handlers: [handler] });
  assert.equal(await answer(app, "GET /"), "200 ok");
  assert.deepEqual(log, ["begin", "slow", "end, aborted: true", "commit"]);
});

Deno.test("a timeout covers a handler's setup, and what it opens late is closed", async () => {
  const opened = Promise.withResolvers<void>();
  const { log, handler } = database(Async.await(() => opened.promise));
  const app = createApp({
    routes: [group("", [timeout(50)], [route("GET /", () => slow)])],
    handlers: [Async.virtual(), handler],
  });
  assert.deepEqual([(await call(app, "GET /")).status, log], [504, []]);
  opened.resolve();
  await eventually(() => log.length === 2);
  assert.deepEqual(log, ["begin", "rollback"]);
});

Deno.test("the time that setup took is taken off the route's", async () => {
  const wait = route("GET /:ms", ({ params }) => doing(Async.sleep(Number(params.ms)), text("")));
  const handlers = [Async.virtual(), database(Async.sleep(600)).handler] as const;
  const app = createApp({ routes: [wait], middleware: [timeout(1_000)], handlers });
  assert.equal((await call(app, "GET /399")).status, 200);
  assert.equal((await call(app, "GET /401")).status, 504);
});

Deno.test("provide releases at once for any value but a streamed reply", async () => {
  for (const value of [<li>a</li>, text("a"), redirect("/"), new Response(null), { a: 1 }]) {
    const { log, handler } = database();
    const row = () => pipe(doing(Db.run("row"), value), provide(handler));
    const rows = doing(par.map([1, 2], row, { concurrency: 1 }), text(""));
    await call(createApp({ routes: [route("GET /", () => rows)] }), "GET /");
    assert.deepEqual(log, ["begin", "row", "commit", "begin", "row", "commit"]);
  }
  const { log, handler } = database();
  const download = () =>
    pipe(doing(Db.run("row"), bytes(new Blob(["a"]).stream())), provide(handler));
  const response = await call(createApp({ routes: [route("GET /", download)] }), "GET /");
  assert.deepEqual(log, ["begin", "row"]);
  assert.deepEqual([await response.text(), log.at(-1)], ["a", "commit"]);
});

Deno.test("ensuring and Resource.scoped around next see the route's failure", async () => {
  const exits: string[] = [];
  const held = Resource.acquire(() => {}, (_, exit) => exits.push(exit.tag));
  const watching = middleware((_, next) =>
    pipe(
      Resource.scoped(seq().do(() => held).return(() => next)),
      ensuring((exit) => exits.push(exit.tag)),
    )
  );
  const routes = [route("GET /", () => crash())];
  await call(createApp({ routes, middleware: [watching], onDefect() {} }), "GET /");
  assert.deepEqual(exits, ["Defect", "Defect"]);
});

Deno.test("an error page shows none of the failed route's flashes, and leaves the earlier ones", async () => {
  const page = layout(({ content }) =>
    seq().let(() => Session.get()).let("notes", () => Session.takeFlashes())
      .returnWith(({ notes }) => <main>{notes.join()}{content}</main>)
  );
  const app = createApp({
    routes: [
      route("GET /hello", () => doing(Session.flash("Hello"), text(""))),
      route("GET /buy", () => seq().do(() => Session.flash("Order placed")).return(() => crash())),
      route("GET /", () => <p>Home</p>),
    ],
    middleware: [session(Session), page],
    onDefect() {},
  });
  const browser = client(app, { allowDefects: true, headers: { accept: "text/html" } });
  await browser.get("/hello");
  const failed = await browser.get("/buy");
  assert.match(`${failed.status} ${await failed.text()}`, /^500 .*<main>Hello<div/);
  assert.match(await (await browser.get("/")).text(), /<main>Hello<p>Home/);
});

/** A store that is written through `Db`, as one on the app's own database would be. */
function storeOnDb(works = true) {
  const unused = () => crash();
  const answer = works ? ok() : err({ tag: "StoreUnavailable", message: "down" });
  return Store.handler({
    set: () => seq().do(() => Db.run("save session")).return(() => answer),
    get: unused,
    delete: unused,
    increment: unused,
    compareAndSet: unused,
  });
}

Deno.test("a store on a released transaction gets a new one for the session", async () => {
  const buy = route(
    "GET /",
    () => seq().do(() => Db.run("order")).return(() => doing(Session.flash("Placed"), text(""))),
  );
  for (const works of [true, false]) {
    const { log, handler } = database();
    const app = createApp({
      routes: [buy],
      middleware: [session(Session)],
      handlers: [handler, storeOnDb(works)],
    });
    const response = await call(app, "GET /");
    const last = works ? "commit" : "rollback";
    assert.deepEqual(log, ["begin", "order", "commit", "begin", "save session", last]);
    assert.deepEqual([response.status, response.headers.has("set-cookie")], [
      works ? 200 : 503,
      works,
    ]);
    if (works) continue;
    assert.match((await response.json()).detail, /was carried out/);
    assert.equal(response.headers.get("retry-after"), null);
  }
});

Deno.test("session data that no store would take rolls the request back", async () => {
  const { log, handler } = database();
  const { seen, options } = defects();
  const huge = route("GET /", () => doing(Session.set({ cart: ["x".repeat(64_000)] }), json(1)));
  const app = createApp({
    routes: [huge],
    middleware: [session(Session)],
    handlers: [handler],
    ...options,
  });
  assert.deepEqual([(await call(app, "GET /")).status, log], [500, ["begin", "rollback"]]);
  assert.match(seen.join(), /over 64000 bytes/);
});

Deno.test("onDisconnect decides which requests finish for a client that has left", async () => {
  const cases = [
    ["POST", undefined, undefined, "commit"],
    ["POST", "cancel", undefined, "rollback"],
    ["GET", undefined, undefined, "rollback"],
    ["POST", "finish", undefined, "commit"],
    ["DELETE", "finish", undefined, "commit"],
    ["GET", "finish", undefined, "rollback"],
    ["POST", "finish", "cancel", "rollback"],
    ["GET", undefined, "finish", "commit"],
  ] as const;
  for (const [method, ofApp, ofRoute, end] of cases) {
    const { log, finish, handler } = database();
    const routes = [route("ALL /", { onDisconnect: ofRoute }, () => slow)];
    const client = new AbortController();
    const app = createApp({ routes, handlers: [handler], onDisconnect: ofApp });
    const response = call(app, `${method} /`, {}, { signal: client.signal });
    client.abort();
    setTimeout(finish);
    assert.equal((await response).status, end === "commit" ? 200 : 499);
    assert.deepEqual(log.slice(2), [`end, aborted: ${end !== "commit"}`, end]);
  }
  assert.throws(
    // @ts-expect-error it is "cancel" or "finish"
    () => createApp({ routes: [], onDisconnect: "wait" }),
    /must be "cancel" or "finish"/,
  );
  // @ts-expect-error the same on a route
  assert.throws(() => route("GET /", { onDisconnect: true }, () => slow), /must be "cancel" or/);
});

Deno.test("a route that is uninterruptible as a whole commits", async () => {
  const { log, finish, handler } = database();
  const routes = [route("POST /", { status: 201 }, () => pipe(slow, uninterruptible))];
  const client = new AbortController();
  const response = call(createApp({ routes, handlers: [handler] }), "POST /", {}, {
    signal: client.signal,
  });
  client.abort();
  setTimeout(finish);
  assert.deepEqual([(await response).status, log.at(-1)], [201, "commit"]);
});

Deno.test("a request that finishes after a hang-up is logged so, and shutdown waits for it", async () => {
  for (const reply of [text("done"), new Response("done")]) {
    const { log, finish, handler } = database();
    const lines: string[] = [];
    const left = Promise.withResolvers<unknown>();
    const pay = route("POST /", ({ request }) => {
      request.signal.onabort = left.resolve;
      return seq().do(() => Db.run("slow")).do(() => Async.sleep(100)).return(() => reply);
    });
    const server = listen(createApp({
      routes: [pay],
      middleware: [logger({ color: false })],
      handlers: [Console.to((_, line) => lines.push(line)), handler],
      onDisconnect: "finish",
    }));
    using wire = await Wire.connect(server.port);
    await wire.write(head("POST /", { "content-length": "0" }));
    await eventually(() => log.includes("slow"));
    wire.close();
    await left.promise;
    setTimeout(finish, 100);
    await server.shutdown();
    assert.equal(log.at(-1), "commit");
    assert.match(lines.join(), /200 POST \/ .*client left/);
  }
});

Deno.test("an error's status fails the request, unless the reply is declared a success", async () => {
  const refusals = [problem(403), text("No", { status: 403 }), new Response("No", { status: 403 })];
  const cases = [
    ...refusals.map((reply) => [reply, "rollback"] as const),
    [problem(403).asSuccess(), "commit"] as const,
  ];
  for (const [reply, end] of cases) {
    const { log, handler } = database();
    const guess = route("POST /", () => doing(Session.set({ cart: ["tea"] }), reply));
    const app = createApp({ routes: [guess], middleware: [session(Session)], handlers: [handler] });
    const response = await call(app, "POST /");
    await response.text();
    assert.deepEqual([response.status, log.at(-1), response.headers.has("set-cookie")], [
      403,
      end,
      end === "commit",
    ]);
  }
});

Deno.test("a 504 that goes out before its cleanup has the headers of every reply", async () => {
  const opened = Promise.withResolvers<void>();
  const lines: string[] = [];
  const stuck = route(
    "POST /",
    () => uninterruptible(doing(Async.await(() => opened.promise), text(""))),
  );
  const app = createApp({
    routes: [stuck],
    middleware: [logger({ color: false }), cors({ origins: "*" }), timeout(1)],
    handlers: [Console.to((_, line) => lines.push(line))],
  });
  const response = await call(app, "POST /", { origin: "https://shop.example" });
  assert.deepEqual([response.status, response.headers.get("access-control-allow-origin")], [
    504,
    "*",
  ]);
  assert.match((await response.json()).detail, /may have been carried out/);
  opened.resolve();
  await app.close();
  assert.match(lines.join("|"), /^[^|]* 504 POST [^|]*$/);
});

Deno.test("a reply of the app's own loses its Retry-After once something may stand", async () => {
  const busy = { status: 503, headers: { "retry-after": "5" } };
  for (
    const reply of [
      () => text("Busy", busy),
      () => new Response("Busy", busy),
      () => problem(503, busy),
    ]
  ) {
    for (const [step, advice] of [[Async.now(), "5"], [Async.try(() => {}), null]] as const) {
      const app = createApp({ routes: [route("POST /", () => doing(step, reply()))] });
      const response = await call(app, "POST /");
      assert.equal(response.headers.get("retry-after"), advice);
      assert.match(await response.text(), /Busy|503/);
    }
  }
});
