import assert from "node:assert/strict";
import {
  Async,
  defineInterface,
  err,
  Exception,
  Log,
  op,
  pipe,
  provide,
  Resource,
  seq,
  Stream,
} from "@typelang/core";
import { timeout } from "@typelang/core/middleware";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import {
  afterReply,
  createApp,
  group,
  middleware,
  mount,
  perApp,
  route,
  sse,
  text,
} from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { answer, call, crash, defects, tracked } from "../support/apps.ts";
import { ask, eventually, listen } from "../support/wire.ts";

const Mail = defineInterface("Mail", { send: op<(to: string) => void>() });
const Tenant = defineInterface("Tenant", { name: op<() => string>() });

const mail = (log: string[]) => Mail.handler({ send: (to) => void log.push(to) });
const later = (to: string) => afterReply(Mail.send(to));
const sends = (to: string) => seq().do(() => later(to)).return(() => text("ok"));

Deno.test("it takes a generator function, whose needs are checked", async () => {
  const log: string[] = [];
  const join = route("GET /", function* () {
    yield* afterReply(function* () {
      yield* Mail.send("ada");
      yield* Mail.send("grace");
    });
    return text("ok");
  });
  // @ts-expect-error: Missing handler: Mail
  createApp({ routes: [join] });
  // @ts-expect-error: it cannot be async
  afterReply(async () => {});
  const app = createApp({ routes: [join], handlers: [mail(log)] });
  await call(app, "GET /");
  assert.deepEqual(log, []);
  await app.idle();
  assert.deepEqual(log, ["ada", "grace"]);
});

Deno.test("it runs after the response, with handlers of its own, and idle waits for it", async () => {
  const log: string[] = [];
  const pooled = Mail.handlerWith({
    setup: () => tracked(log, "mail"),
    operations: () => ({ send: (to) => void log.push(to) }),
  });
  const app = createApp({ routes: [route("GET /", () => sends("ada"))], handlers: [pooled] });
  await call(app, "GET /");
  assert.deepEqual(log.splice(0), ["open mail", "close mail Success"]);
  await app.idle();
  assert.deepEqual(log, ["open mail", "ada", "close mail Success"]);
});

Deno.test("nothing runs for a request, or a scope, that does not succeed", async () => {
  const log: string[] = [];
  const refuses = middleware((_, next) => seq().do(() => next).return(() => crash()));
  const app = createApp({
    routes: [
      route(
        "GET /fails",
        () => seq().do(() => later("fails")).return(() => Exception.fail({ tag: "No" })),
      ),
      route(
        "GET /commit",
        () =>
          seq().do(() => Resource.acquire(() => 0, () => crash())).return(() => sends("commit")),
      ),
      group("/outer", [refuses], [route("GET /", () => sends("outer"))]),
      group("/slow", [timeout(1)], [
        route(
          "GET /",
          () => seq().do(() => later("slow")).do(() => Async.sleep(1e9)).return(() => text("")),
        ),
      ]),
      route(
        "GET /left",
        () => seq().do(() => later("left")).do(() => Async.sleep(1e9)).return(() => text("")),
      ),
      route("GET /scope", function* () {
        const attempt = seq().do(() => tracked([], "transaction")).do(() => later("rolled back"))
          .return(() => Exception.fail({ tag: "No" }));
        yield* pipe(Resource.scoped(attempt), Exception.catchAll(() => undefined));
        return yield* sends("kept");
      }),
    ],
    handlers: [mail(log)],
    errors: { No: () => text("no", { status: 409 }) },
    ...defects().options,
  });
  const statuses = [];
  for (const path of ["fails", "commit", "outer", "slow", "scope"]) {
    statuses.push((await call(app, `GET /${path}`)).status);
  }
  statuses.push((await call(app, "GET /left", {}, { signal: AbortSignal.abort() })).status);
  await app.idle();
  assert.deepEqual([statuses, log], [[409, 500, 500, 504, 200, 499], ["kept"]]);
});

Deno.test("it has what middleware provides, and the request's headers over a socket", async () => {
  const log: string[] = [];
  const tenant = middleware(
    { provides: Tenant.spec },
    (context, next) =>
      pipe(next, provide(Tenant.handler({ name: () => context.headers.get("x-tenant")! }))),
  );
  const greet = seq().let(() => Tenant.name()).return((name) => later(name));
  const routes = [route("GET /", () => seq().do(() => afterReply(greet)).return(() => text("")))];
  // @ts-expect-error nothing provides Tenant
  createApp({ routes, handlers: [mail(log)] });
  const server = listen(createApp({ routes, middleware: [tenant], handlers: [mail(log)] }));
  await ask(server, "GET /", { "x-tenant": "acme" });
  await server.shutdown();
  assert.deepEqual(log, ["acme"]);
});

Deno.test("a handler can put off the operation of the handler outside it", async () => {
  const log: string[] = [];
  const handlers = [mail(log), Mail.handler({ send: later })] as const;
  const app = createApp({ routes: [], handlers });
  await app.run(Mail.send("once"));
  await app.idle();
  assert.deepEqual(log, ["once"]);
});

Deno.test("errors, defects and overruns are reported, and need no reply", async () => {
  const { seen, options } = defects();
  const app = createApp({
    routes: [route("GET /:id", function* () {
      yield* afterReply(Exception.fail({ tag: "Bounced" }));
      yield* afterReply(Async.try(() => crash()));
      yield* afterReply(Async.sleep(1e9), { timeoutMs: 1 });
      return text("ok");
    })],
    ...options,
  });
  assert.equal(await answer(app, "GET /1"), "200 ok");
  await app.idle();
  assert.deepEqual(
    seen.toSorted(),
    [
      'Cannot finish afterReply of GET /:id: it failed with the error "Bounced"',
      "Cannot finish afterReply of GET /:id: it took more than 1 ms",
      "crashed",
    ].toSorted(),
  );
  assert.throws(() => afterReply(Async.now(), { timeoutMs: NaN }), /timeoutMs/);
});

Deno.test("past 1,000 requests with work left, a response waits and nothing is lost", async () => {
  const gate = Promise.withResolvers<void>();
  let [started, answered] = [0, 0];
  const work = afterReply(Async.await(() => (started++, gate.promise)));
  const app = createApp({
    routes: [route("GET /", () => seq().do(() => work).return(() => text("")))],
  });
  const all = Array.from({ length: 1_005 }, () => call(app, "GET /").then(() => answered++));
  await eventually(() => started >= 1_000);
  assert.deepEqual([started, answered], [1_000, 1_000]);
  gate.resolve();
  await Promise.all(all);
  await app.idle();
  assert.equal(started, 1_005);
});

Deno.test("an event stream does not hold it back", async () => {
  const log: string[] = [];
  const events = pipe(
    Stream.ticks(1),
    Stream.mapEffect((n) => sends(`event ${n}`)),
    Stream.map(String),
  );
  const app = createApp({
    routes: [route("GET /", () => seq().do(() => later("opened")).return(() => sse(events)))],
    handlers: [mail(log)],
  });
  const reader = (await call(app, "GET /")).body!.getReader();
  await reader.read();
  await reader.read();
  await app.idle();
  assert.deepEqual(log.slice(0, 2), ["opened", "event 0"]);
  await reader.cancel();
});

Deno.test("a replay answers it from the recording", async () => {
  const log: string[] = [];
  const kept: Recording[] = [];
  const app = createApp({
    routes: [route("GET /", () => sends("ada"))],
    middleware: [recorder({ save: (recording) => void kept.push(recording), when: () => true })],
    handlers: [mail(log)],
  });
  await call(app, "GET /");
  await app.idle();
  const { divergence, defects } = await replay(app, kept[0]);
  await call(app, "GET /");
  await app.idle();
  assert.deepEqual([divergence, defects, log], [undefined, [], ["ada", "ada"]]);
});

Deno.test("its defects, and what a shutdown cuts off, go to the app's Log", async () => {
  const routes = [route("GET /:id", function* () {
    yield* afterReply(Async.try(() => crash()));
    yield* afterReply(Async.sleep(1e9));
    return text("");
  })];
  const [opened, listed]: string[][] = [[], []];
  const to = (lines: string[]) => Log.to(({ level, message }) => lines.push(`${level} ${message}`));
  const server = listen(
    createApp({ routes, handlers: [to(listed), perApp(Log.spec, () => to(opened))] }),
    { graceMs: 5 },
  );
  await ask(server, "GET /1");
  await eventually(() => opened.length > 0);
  await server.shutdown();
  assert.match(opened.join(), /^error Defect in GET \/1 [^,]*$/);
  assert.deepEqual(listed, [
    "error Cannot shut down cleanly: cancelled after 5 ms: afterReply of GET /:id",
  ]);
});

Deno.test("inside Sql.transaction it counts only if that commits", async () => {
  const log: string[] = [];
  const refused = seq().do(() => later("rolled back")).return(() => Exception.fail({ tag: "No" }));
  await using app = createApp({
    routes: [route("GET /", function* () {
      yield* pipe(Sql.transaction(refused), Exception.catchAll(() => undefined));
      return yield* Sql.transaction(sends("committed"));
    })],
    handlers: [Sql.sqlite(":memory:"), mail(log)],
  });
  assert.equal(await answer(app, "GET /"), "200 ok");
  await app.idle();
  assert.deepEqual(log, ["committed"]);
});

Deno.test("a mounted app's work is waited for, and its resources close with the outer app", async () => {
  const log: string[] = [];
  const pooled = perApp(
    Mail.spec,
    () => seq().do(() => tracked(log, "mail")).return(() => mail(log)),
  );
  const inner = createApp({ routes: [route("GET /", () => sends("ada"))], handlers: [pooled] });
  const server = listen(createApp({ routes: [mount("/inner", inner)] }));
  await ask(server, "GET /inner");
  await server.shutdown();
  assert.deepEqual(log, ["open mail", "ada", "close mail Success"]);
});

Deno.test("an error that the work returns is reported", async () => {
  const seen: unknown[] = [];
  const app = createApp({
    routes: [route("POST /", function* () {
      yield* afterReply(() => err({ tag: "Bounced" }));
      return text("Done");
    })],
    onDefect: (error) => seen.push((error as Error).cause),
  });
  await app.fetch(new Request("http://localhost/", { method: "POST" }));
  await app.idle();
  assert.deepEqual(seen, [{ tag: "Bounced" }]);
});
