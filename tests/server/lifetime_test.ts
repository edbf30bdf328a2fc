import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import {
  Async,
  defineInterface,
  Exception,
  op,
  pipe,
  type Program,
  Resource,
  seq,
  Stream,
} from "@typelang/core";
import { bytes, createApp, middleware, route, sse, text } from "@typelang/core/server";
import { answer, call, crash, defects, tracked } from "../support/apps.ts";
import { ask, eventually, head, listen, Wire } from "../support/wire.ts";

const Db = defineInterface("Db", { add: op<(parent: number | null) => void>() });

/** A transaction for each request, whose commit takes a while and checks a deferred foreign key. */
function transactional() {
  const db = new DatabaseSync(":memory:");
  db.exec(
    "create table t (id integer primary key, parent references t deferrable initially deferred)",
  );
  const log: string[] = [];
  const run = (sql: string) => void (log.push(sql), db.exec(sql));
  const commit = () => {
    try {
      run("commit");
    } catch (error) {
      run("rollback");
      throw error;
    }
  };
  const transaction = Db.handlerWith({
    setup: () =>
      Resource.acquire(
        () => run("begin"),
        (_, exit) =>
          seq().do(() => Async.sleep(3)).return(() =>
            exit.tag === "Success" ? commit() : run("rollback")
          ),
      ),
    operations: () => ({
      add: (parent) => db.prepare("insert into t (parent) values (?)").run(parent),
    }),
  });
  const adding = <R>(then: () => Program<unknown, R>, parent: number | null = null) => () =>
    seq().do(() => Db.add(parent)).do(then).return(() => text("added").withCookie("a", "1"));
  const { seen, options } = defects();
  const app = createApp({
    routes: [
      route("POST /ok", adding(() => Async.sleep(1))),
      route("POST /mapped", adding(() => Exception.fail({ tag: "Conflict" }))),
      route("POST /defect", adding(() => crash() as Program<never>)),
      route("POST /slow", { onDisconnect: "cancel" }, adding(() => Async.sleep(1e9))),
      route("POST /orphan", adding(() => Async.sleep(1), 99)),
    ],
    middleware: [
      middleware(({ query }, next) => query.has("hurry") ? pipe(next, Async.timeout(5)) : next),
    ],
    handlers: [transaction],
    errors: { Conflict: () => text("conflict", { status: 409 }) },
    ...options,
  });
  const rows = () => db.prepare("select * from t").all().length;
  return { app, log, seen, rows, [Symbol.dispose]: () => db.close() };
}

Deno.test("a transaction commits before the response is sent", async () => {
  using t = transactional();
  assert.equal((await call(t.app, "POST /ok")).status, 200);
  assert.deepEqual([t.log, t.rows()], [["begin", "commit"], 1]);
});

Deno.test("a mapped error, a defect and a timeout each roll back", async () => {
  for (const [path, status] of [["mapped", 409], ["defect", 500], ["slow?hurry", 504]]) {
    using t = transactional();
    assert.equal((await call(t.app, `POST /${path}`)).status, status);
    assert.deepEqual([t.log, t.rows()], [["begin", "rollback"], 0]);
  }
});

Deno.test("a client that leaves rolls back, whether at once or later", async () => {
  for (const ms of [0, 120]) {
    using t = transactional();
    await using server = listen(t.app);
    using wire = await Wire.connect(server.port);
    await wire.write(head("POST /slow"));
    await eventually(() => t.log.length > 0);
    await new Promise((resolve) => setTimeout(resolve, ms));
    wire.close();
    await eventually(() => t.log.length > 1);
    assert.deepEqual([t.log, t.rows(), t.seen], [["begin", "rollback"], 0, []]);
  }
});

Deno.test("aborting a request given to app.fetch cancels it", async () => {
  using t = transactional();
  const stop = new AbortController();
  const response = call(t.app, "POST /slow", {}, { signal: stop.signal });
  stop.abort();
  assert.deepEqual([(await response).status, t.log], [499, ["begin", "rollback"]]);
});

Deno.test("a commit that fails is a 500 with none of the success's cookies", async () => {
  using t = transactional();
  const { status, headers } = await call(t.app, "POST /orphan");
  assert.deepEqual([status, headers.get("set-cookie"), t.rows()], [500, null, 0]);
  assert.match(t.seen.join("|"), /^FOREIGN KEY[^|]*$/);
});

/** Streams `first`, and then whatever the test does to the controller. */
function streaming(before: Program<unknown, Async> = Async.now()) {
  const log: string[] = [];
  const { seen, options } = defects();
  const made = Promise.withResolvers<ReadableStreamDefaultController<Uint8Array>>();
  const body = () =>
    new ReadableStream<Uint8Array>({
      start(controller) {
        controller.enqueue(new TextEncoder().encode("first"));
        made.resolve(controller);
      },
      cancel: () => void log.push("cancel"),
    });
  const download = route(
    "GET /",
    () => seq().do(() => tracked(log, "file")).do(() => before).return(() => bytes(body())),
  );
  return {
    log,
    seen,
    controller: made.promise,
    app: createApp({ routes: [download], ...options }),
  };
}

Deno.test("resources live until a streamed body ends, however it does", async () => {
  const endings = {
    "close file Success": (body: ReadableStreamDefaultController) => body.close(),
    "close file Defect": (body: ReadableStreamDefaultController) => body.error(new Error("disk")),
    "close file Cancelled": (_: unknown, wire: Wire) => wire.close(),
  };
  for (const [last, end] of Object.entries(endings)) {
    const { app, log, seen, controller } = streaming();
    await using server = listen(app);
    using wire = await Wire.connect(server.port);
    await wire.write(head("GET /"));
    await wire.readUntil("first");
    assert.deepEqual(log, ["open file"]);
    end(await controller, wire);
    await eventually(() => log.at(-1) === last);
    assert.deepEqual(seen, last.endsWith("Defect") ? ["disk"] : []);
    if (last.endsWith("Cancelled")) continue;
    assert.equal((await wire.response()).complete, last.endsWith("Success"));
  }
});

Deno.test("a client that left before the response was handed over leaves no scope open", async () => {
  for (const ms of [1, 10, 30]) {
    const { app, log } = streaming(Async.sleep(ms));
    const events = route(
      "GET /",
      () =>
        seq().do(() => tracked(log, "file")).do(() => Async.sleep(ms))
          .return(() => sse(pipe(Stream.ticks(1e9), Stream.map(String)))),
    );
    for (const each of [app, createApp({ routes: [events] })]) {
      log.length = 0;
      await using server = listen(each);
      using wire = await Wire.connect(server.port);
      await wire.write(head("GET /"));
      await eventually(() => log.length > 0);
      wire.close();
      await eventually(() => log.at(-1) === "close file Cancelled");
    }
  }
});

Deno.test("a stream that holds nothing still reports its error, and is cut off at shutdown", async () => {
  const { seen, options } = defects();
  const first = (body: ReadableStreamDefaultController) => body.enqueue(new Uint8Array([65]));
  const broken = () => bytes(new ReadableStream({ start: first, pull: () => crash("disk") }));
  const endless = () => bytes(new ReadableStream({ start: first }));
  const routes = [route("GET /broken", broken), route("GET /endless", endless)];
  const server = listen(createApp({ routes, ...options }), { graceMs: 0 });
  await ask(server, "GET /broken").catch(() => {});
  using wire = await Wire.connect(server.port);
  await wire.write(head("GET /endless"));
  await wire.readUntil("\r\nA");
  await server.shutdown();
  assert.deepEqual([seen, (await wire.response()).complete], [["disk"], false]);
});

Deno.test("a stream of a declared length ends in success before its last byte is sent", async () => {
  const log: string[] = [];
  async function* content() {
    yield new Uint8Array([65]);
    await new Promise(() => {});
  }
  const reply = () => bytes(ReadableStream.from(content()), { headers: { "content-length": "1" } });
  const routes = [route("GET /", () => seq().do(() => tracked(log, "r")).return(reply))];
  await using server = listen(createApp({ routes }));
  using wire = await Wire.connect(server.port);
  await wire.write(head("GET /"));
  await wire.readUntil("\r\n\r\nA");
  assert.equal(log[1], "close r Success");
});

Deno.test("cleanup that fails after a streamed body breaks the response", async () => {
  const { seen, options } = defects();
  const routes = [
    route(
      "GET /",
      () =>
        seq().do(() => Resource.acquire(() => 1, () => crash("commit"))).return(() =>
          new Response("all")
        ),
    ),
  ];
  await using server = listen(createApp({ routes, ...options }));
  const outcome = await ask(server, "GET /").then(({ complete }) => complete, () => false);
  assert.deepEqual([outcome, seen], [false, ["commit"]]);
});

Deno.test("finalizers run newest first, and one that throws does not stop the rest", async () => {
  const log: string[] = [];
  const { seen, options } = defects();
  const holding = middleware((_, next) => seq().do(() => tracked(log, "outer")).return(() => next));
  const routes = [
    route(
      "GET /",
      () =>
        seq().do(() => tracked(log, "inner")).do(() => Resource.acquire(() => 1, () => crash()))
          .return(() => text("")),
    ),
  ];
  assert.match(
    await answer(createApp({ routes, middleware: [holding], ...options }), "GET /"),
    /^500/,
  );
  assert.deepEqual([log.slice(2), seen], [["close inner Defect", "close outer Defect"], [
    "crashed",
  ]]);
});
