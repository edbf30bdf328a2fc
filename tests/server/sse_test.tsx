import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Async, Exception, gen, pipe, Resource, seq, State, Stream } from "@typelang/core";
import {
  createApp,
  layout,
  middleware,
  route,
  type ServerEvent,
  sse,
  text,
} from "@typelang/core/server";
import { call, crash, defects, PARTIAL, tracked } from "../support/apps.ts";
import { ask, eventually, head, listen, Wire } from "../support/wire.ts";

type Element = Parameters<typeof sse<never>>[0];
const serving = (events: Element, options?: Parameters<typeof sse>[1]) =>
  createApp({ routes: [route("GET /", () => sse(events, options))] });
const read = async (app: ReturnType<typeof serving>, headers?: HeadersInit) =>
  await (await call(app, "GET /", headers)).text();

/** Sends one event and then waits for ever, holding a resource that is slow to release. */
const holding = (log: string[]) =>
  route(
    "GET /",
    () =>
      seq().do(() => tracked(log, "request")).return(() =>
        sse(Stream.defer(() =>
          gen(function* () {
            yield* Resource.acquire(
              () => log.push("open stream"),
              () => seq().do(() => Async.sleep(5)).return(() => log.push("close stream")),
            );
            const never = pipe(Stream.ticks(1e9), Stream.map(String));
            return Stream.merge([Stream.fromIterable(["first"]), never]);
          })
        ))
      ),
  );
const RELEASED = ["open request", "open stream", "close stream", "close request Cancelled"];

Deno.test("text, JSX and named events are framed, and the close event comes last", async () => {
  const events = Stream.fromIterable([
    "a",
    <b>{"<"}</b>,
    { name: "n", id: 7, data: " x\r\ny" },
    "",
  ]);
  const response = await call(serving(events, { closeEvent: "done", retryMs: 50 }), "GET /");
  assert.equal(response.headers.get("content-type"), "text/event-stream");
  assert.match(response.headers.get("cache-control")!, /no-store/);
  assert.equal(
    await response.text(),
    "retry: 50\n:\n\nretry: 50\ndata: a\n\ndata: <b>&lt;</b>\n\n" +
      "event: n\nid: 7\ndata:  x\ndata: y\n\ndata: \n\nevent: done\ndata: \n\n",
  );
});

Deno.test("any data reaches a real EventSource as one event", async () => {
  const piece = fc.constantFrom("\n", "\r", "\r\n", "data: ", "event: x", ":", " ", "é", "😀");
  const sent = (await fc.sample(fc.array(piece, { minLength: 1 }), { seed: 1, numRuns: 200 }))
    .map((pieces) => `<${pieces.join("")}`);
  await using server = listen(serving(Stream.fromIterable(sent), { closeEvent: "done" }));
  const source = new EventSource(server.url);
  const got: string[] = [];
  source.onmessage = ({ data }) => got.push(data);
  await new Promise((resolve) => source.addEventListener("done", resolve));
  source.close();
  assert.deepEqual(got, sent.map((data) => data.replace(/\r\n?/g, "\n")));
});

Deno.test("text that htmx would swap in as HTML is escaped", async () => {
  const app = serving(Stream.fromIterable(["<i>", { name: "n", data: "<i>" }]));
  assert.equal(await read(app, PARTIAL), ":\n\ndata: &lt;i&gt;\n\nevent: n\ndata: <i>\n\n");
});

Deno.test("any id comes back as it was given", async () => {
  await fc.assert(
    fc.asyncProperty(fc.string({ unit: "binary", minLength: 1 }), async (id) => {
      let seen: string | undefined;
      const app = serving((last) => (seen = last, Stream.fromIterable([{ id, data: "" }])));
      const [, written] = /^:\n\nid: ([!-~]+)\ndata: \n\n$/.exec(await read(app))!;
      assert.equal(seen, undefined);
      await read(app, { "last-event-id": written });
      assert.equal(seen, id);
    }),
    { seed: 2 },
  );
});

Deno.test("the stream runs under the route's handlers", async () => {
  const counting = Stream.unfold(0, (n) => n < 2 ? [n, n + 1] as const : undefined);
  const events = pipe(
    counting,
    Stream.mapEffect(() => State.modify((n: number) => n + 1)),
    Stream.map(String),
  );
  const routes = [route("GET /", () => sse(events))];
  // @ts-expect-error: the stream needs State
  createApp({ routes });
  const app = createApp({ routes, handlers: [State.with(10)] });
  assert.equal(await read(app), ":\n\ndata: 11\n\ndata: 12\n\n");
  // @ts-expect-error: a number is not an event
  sse(counting);
});

Deno.test("an element is made only when the client has taken the one before", async () => {
  let made = 0;
  const app = serving(Stream.unfold(0, () => [`${made++}`, 0] as const));
  const reader = (await call(app, "GET /")).body!.getReader();
  assert.equal(made, 0);
  for (let count = 0; count < 5; count++) await reader.read();
  await new Promise((resolve) => setTimeout(resolve, 20));
  assert.equal(made, 4);
  await reader.cancel();
});

Deno.test("a client that stops reading stops the producer", async () => {
  let made = 0;
  const chunk = "x".repeat(65_536);
  await using server = listen(serving(Stream.unfold(0, () => (made++, [chunk, 0] as const))));
  using wire = await Wire.connect(server.port);
  await wire.write(head("GET /"));
  await eventually(async () => {
    const before = made;
    await new Promise((resolve) => setTimeout(resolve, 50));
    return made > 0 && made === before;
  });
  assert.ok(made < 1_000, `${made} chunks were made`);
});

Deno.test("an idle stream sends heartbeats", async () => {
  const app = createApp({
    routes: [
      route("GET /", () => sse(pipe(Stream.ticks(1e9), Stream.map(String)), { heartbeatMs: 2 })),
    ],
  });
  const reader = (await call(app, "GET /")).body!.getReader();
  for (let count = 0; count < 4; count++) {
    assert.equal(new TextDecoder().decode((await reader.read()).value), ":\n\n");
  }
  await reader.cancel();
});

Deno.test("a client that leaves ends the stream's cleanup, once, before the request's", async () => {
  const log: string[] = [];
  await using server = listen(createApp({ routes: [holding(log)] }));
  using wire = await Wire.connect(server.port);
  await wire.write(head("GET /"));
  await wire.readUntil("first");
  wire.close();
  await eventually(() => log.length >= 4);
  await server.shutdown();
  assert.deepEqual(log, RELEASED);
});

Deno.test("shutdown ends a stream cleanly, without waiting out the grace period", async () => {
  const log: string[] = [];
  const server = listen(createApp({ routes: [holding(log)] }), { graceMs: 1e9 });
  using wire = await Wire.connect(server.port);
  await wire.write(head("GET /"));
  await wire.readUntil("first");
  await server.shutdown();
  assert.deepEqual(log, RELEASED);
  assert.equal((await wire.response()).complete, true);
});

Deno.test("HEAD, and a middleware that drops the reply, start nothing", async () => {
  const log: string[] = [];
  await using server = listen(createApp({ routes: [holding(log)] }));
  const { headers, body } = await ask(server, "HEAD /");
  assert.deepEqual([headers.get("content-type"), body], ["text/event-stream", ""]);
  const drop = middleware((_, next) => seq().do(() => next).return(() => text("no")));
  assert.equal(await read(createApp({ routes: [holding(log)], middleware: [drop] })), "no");
  assert.deepEqual(log, Array(2).fill(["open request", "close request Success"]).flat());
});

Deno.test("a failure is mapped and sent as an event, and the request rolls back", async () => {
  const log: string[] = [];
  const failing = pipe(
    Stream.fromIterable([1]),
    Stream.mapEffect(() => Exception.fail({ tag: "Gone" })),
  );
  const routes = [
    route(
      "GET /",
      () => seq().do(() => tracked(log, "db")).return(() => sse(failing, { closeEvent: "done" })),
    ),
  ];
  // @ts-expect-error: Gone has no reply
  createApp({ routes });
  const app = createApp({ routes, errors: { Gone: () => text("It is gone", { status: 410 }) } });
  assert.equal(await read(app), ":\n\nevent: failure\ndata: It is gone\n\n");
  assert.deepEqual(log, ["open db", "close db Failure"]);
});

Deno.test("htmx is told to wait longer after each failure, up to a minute, and then less", async () => {
  const app = createApp({
    routes: [
      route("GET /", () =>
        sse((id) =>
          pipe(
            Stream.fromIterable([0]),
            Stream.map(() => id === "well" ? "ok" : crash()),
          )
        )),
    ],
    onDefect() {},
  });
  const after = async (id: string) =>
    await (await call(app, "GET /", { "hx-request": "true", "last-event-id": id })).text();
  let id = "%25!7";
  const waits = [];
  for (let round = 0; round < 7; round++) {
    const [, wait, next] = /retry: (\d+)\nid: (%25!7.*)\nevent: failure/.exec(await after(id))!;
    waits.push(Number(wait) / 1000);
    id = next;
  }
  assert.deepEqual(waits, [2, 4, 8, 16, 32, 60, 60]);
  assert.equal(await after("well%!7"), ":\n\nretry: 500\ndata: ok\n\n");
});

Deno.test("a page that answers a reconnection of hx-sse makes it reload", async () => {
  const app = createApp({
    routes: [
      route("GET /", () => sse((id) => Stream.fromIterable([id ?? "no id"]))),
      route("GET /login", () => <h1>Sign in</h1>),
    ],
    middleware: [layout(({ content }) => <html>{content}</html>)],
  });
  const get = async (path: string, headers: HeadersInit) =>
    await (await call(app, `GET ${path}`, headers)).text();
  const first = { ...PARTIAL, accept: "text/html, text/event-stream" };
  const again = { ...first, "last-event-id": /^id: (.+)$/m.exec(await get("/", first))![1] };

  assert.match(await get("/", again), /^data: no id$/m);
  assert.match(await get("/login", again), /^data: .*<meta http-equiv="refresh" content="0">/m);
  assert.equal(await get("/login", first), "<h1>Sign in</h1>");
});

Deno.test("a defect is logged once, and the client learns only the request id", async () => {
  const bad: [() => ServerEvent, RegExp][] = [
    [() => crash("secret"), /^secret$/],
    [() => ({ name: "a\ndata: forged", data: "" }), /line break/],
    [() => ({ data: 5 as never }), /text or JSX, got number/],
  ];
  for (const [make, message] of bad) {
    const { seen, options } = defects();
    const routes = [route("GET /", () => sse(pipe(Stream.fromIterable([0]), Stream.map(make))))];
    const body = await read(createApp({ routes, ...options }));
    assert.match(body, /^:\n\nevent: failure\ndata: \{.*"status":500.*"requestId".*\}\n\n$/);
    assert.doesNotMatch(body, /secret|forged/);
    assert.equal(seen.length, 1);
    assert.match(seen[0], message);
  }
});

Deno.test("bad options are refused by name", () => {
  const none = Stream.fromIterable<string>([]);
  assert.throws(() => sse(none, { heartbeatMs: 0 }), /heartbeatMs/);
  assert.throws(() => sse(none, { retryMs: 1.5 }), /retryMs/);
  assert.throws(() => sse(none, { closeEvent: "a\nb" }), /line break/);
});
