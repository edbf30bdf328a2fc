/** Generator functions, wherever the server calls a function that may do work. */
import assert from "node:assert/strict";
import { Async, defineInterface, Exception, op, pipe, provide, Stream } from "@typelang/core";
import { authenticate, bearerAuth, Identity } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import {
  createApp,
  group,
  json,
  layout,
  middleware,
  route,
  text,
  websocket,
} from "@typelang/core/server";
import { answer, call } from "../support/apps.ts";
import { listen } from "../support/wire.ts";

const Shop = defineInterface("Shop", { name: op<() => string>() });
const handlers = [Shop.handler({ name: () => Promise.resolve("Corner") })] as const;

Deno.test("a route, its middleware, its layout and an error's reply are generators", async () => {
  const ended: string[] = [];
  const item = route("GET /:id", function* ({ params }) {
    try {
      if (params.id === "none") return Exception.fail({ tag: "NoItem", id: params.id });
      if (params.id === "gone") yield* Exception.fail({ tag: "NoItem", id: params.id });
      return <p>{params.id} at {yield* Shop.name()}</p>;
    } finally {
      ended.push(params.id);
    }
  });
  const stamp = middleware(function* (_, next) {
    const reply = yield* next;
    return reply.withHeaders({ "x-shop": yield* Shop.name() });
  });
  const shell = layout(function* ({ content }) {
    return <main title={yield* Shop.name()}>{content}</main>;
  });
  const app = createApp({
    routes: [item],
    middleware: [stamp, shell],
    handlers,
    errors: {
      *NoItem({ id }) {
        return text(`${yield* Shop.name()} has no ${id.toUpperCase()}`, { status: 404 });
      },
    },
  });
  for (let again = 0; again < 2; again++) {
    const response = await call(app, "GET /tea");
    assert.equal(response.headers.get("x-shop"), "Corner");
    const page = '<!doctype html><main title="Corner"><p>tea at Corner</p></main>';
    assert.equal(await response.text(), page);
  }
  assert.equal(await answer(app, "GET /none"), "404 Corner has no NONE");
  assert.equal(await answer(app, "GET /gone"), "404 Corner has no GONE");
  assert.deepEqual(ended, ["tea", "tea", "none", "gone"]);

  // @ts-expect-error: the route's failure is in its type
  createApp({ routes: [item], handlers });
  // @ts-expect-error: and so are the needs of a middleware
  createApp({ routes: [], middleware: [stamp] });
  // @ts-expect-error: and those of a layout
  createApp({ routes: [], middleware: [shell] });
});

Deno.test("a generator gets decoded input, and its reply the route's status and schema", async () => {
  const count = route("GET /", {
    query: Schema.Struct({ n: Schema.Number }),
    response: Schema.Struct({ n: Schema.Number }),
    status: 201,
    *invalid(input) {
      return text(`${yield* Shop.name()} wants a number, not ${input.value("n")}`);
    },
  }, function* ({ query }) {
    const row = { n: query.n + 1, at: yield* Async.now() };
    return json(row);
  });
  const app = createApp({ routes: [count], handlers });
  assert.equal(await answer(app, "GET /?n=1"), '201 {"n":2}');
  assert.equal(await answer(app, "GET /?n=x"), "422 Corner wants a number, not x");
  // @ts-expect-error: `invalid` needs Shop
  createApp({ routes: [count] });
});

Deno.test("a generator provides a capability, and identifies or refuses a caller", async () => {
  const shop = middleware({ provides: Shop.spec }, function* (_, next) {
    return yield* pipe(next, provide(handlers[0]));
  });
  const owner = bearerAuth({
    *verify(token) {
      return token === (yield* Shop.name()) && { role: "owner" };
    },
  });
  const nobody = authenticate({
    *identify() {
      return (yield* Shop.name()) === "" ? { role: "ghost" } : undefined;
    },
    otherwise: () => text("no", { status: 403 }),
  });
  const role = (path: string) =>
    route(`GET /${path}`, function* () {
      return text((yield* Identity.get<{ role: string }>()).role);
    });
  const routes = [group("", [owner], [role("a")]), group("", [nobody], [role("b")])];
  const app = createApp({ routes, middleware: [shop] });
  assert.equal(await answer(app, "GET /a", { authorization: "Bearer Corner" }), "200 owner");
  assert.match(await answer(app, "GET /a", { authorization: "Bearer other" }), /^401/);
  assert.equal(await answer(app, "GET /b"), "403 no");
});

Deno.test("a socket's session is a generator", async () => {
  const greet = route("GET /", () =>
    websocket(function* ({ messages, send }) {
      const [name] = yield* Stream.runCollect(pipe(messages, Stream.take(1)));
      yield* send(`${name} at ${yield* Shop.name()}`);
    }));
  // @ts-expect-error: the session needs Shop
  createApp({ routes: [greet] });
  await using server = listen(createApp({ routes: [greet], handlers }));
  const socket = new WebSocket(`ws://127.0.0.1:${server.port}/`);
  const received: unknown[] = [];
  socket.onopen = () => socket.send("Ada");
  socket.onmessage = ({ data }) => received.push(data);
  await new Promise((resolve) => socket.onclose = resolve);
  assert.deepEqual(received, ["Ada at Corner"]);
});
