import assert from "node:assert/strict";
import { Async, pipe, seq } from "@typelang/core";
import { createApp, group, middleware, mount, problem, route, text } from "@typelang/core/server";
import { answer, call, crash, defects, HANDSHAKE } from "../support/apps.ts";
import { ask, eventually, head, listen, Wire } from "../support/wire.ts";

const describe = async (request: Request) =>
  new Response(`${request.method} ${request.url} ${await request.text()}`.trim());

Deno.test("a mounted handler gets everything below its prefix, without the prefix", async () => {
  const inner = createApp({ routes: [route("GET /:id", ({ params }) => text(params.id))] });
  const app = createApp({
    routes: [
      group("/é", [], [mount("/old", describe)]),
      mount("/kept/", describe, { keepPrefix: true }),
      mount("/app", inner),
      route("GET /app/mine", () => text("outer")),
    ],
  });
  assert.equal(await answer(app, "GET /é/old"), "200 GET http://localhost/");
  assert.equal(
    await answer(app, "PUT /é/old/a%2Fb//c?x=1", {}, { body: "hi" }),
    "200 PUT http://localhost/a%2Fb//c?x=1 hi",
  );
  assert.equal(await answer(app, "GET /kept/a"), "200 GET http://localhost/kept/a");
  assert.equal(await answer(app, "GET /app/%2541"), "200 %41");
  assert.equal(await answer(app, "GET /app/mine"), "200 outer");
  assert.equal((await call(app, "GET /é/older")).status, 404);
});

Deno.test("no method or Upgrade header lets a mount see what its guards did not", async () => {
  const { seen, options } = defects();
  await using server = listen(createApp({ routes: [mount("/m", describe)], ...options }));
  for (const method of ["delete", "get", "TRACE"]) {
    assert.equal((await ask(server, `${method} /m/a`)).status, 501, method);
  }
  assert.equal((await ask(server, "PROPFIND /m/a")).body, "PROPFIND http://localhost/a");
  for (const upgrade of ["h2c", "websocket"]) {
    assert.equal((await ask(server, "GET /m/%61", { upgrade })).body, "GET http://localhost/a");
  }
  assert.deepEqual(seen, []);
});

Deno.test("a mounted handler's signal aborts when the client leaves, even mid-stream", async () => {
  const log: string[] = [];
  const handler = ({ url, signal }: Request) => {
    log.push("started");
    signal.onabort = () => log.push("aborted");
    if (url.endsWith("/slow")) return new Promise<never>(() => {});
    const body = new ReadableStream({ start: (c) => c.enqueue(new TextEncoder().encode(":\n\n")) });
    return new Response(body, { headers: { "content-type": "text/event-stream" } });
  };
  await using server = listen(createApp({ routes: [mount("/", handler)] }));
  for (const path of ["/slow", "/events"]) {
    log.length = 0;
    using wire = await Wire.connect(server.port);
    await wire.write(head(`GET ${path}`));
    await eventually(() => log.length > 0);
    wire.close();
    await eventually(() => log.join() === "started,aborted");
  }
});

function upgrade(request: Request): Response {
  const { socket, response } = Deno.upgradeWebSocket(request);
  socket.onopen = () => socket.close(4000);
  return response;
}

const afterwards = middleware((context, next) =>
  seq().do(() => Async.sleep(1)).let(() => next).do(() => Async.sleep(60)).return((reply) =>
    context.path.endsWith("replaced")
      ? problem(403)
      : reply.withHeaders({ "x-seen": `${context.ip} ${context.headers.has("a")}` })
  )
);

Deno.test("nothing that follows a handler's own upgrade stops the server", async () => {
  const hurried = middleware((_, next) => pipe(next, Async.timeout(5)));
  const app = createApp({
    routes: [
      mount("/throws", (request) => (upgrade(request), crash())),
      mount("/forgets", (request) => (upgrade(request), new Response("oops"))),
      mount("/replaced", upgrade),
      group("/late", [hurried], [
        mount("/", (request) => (upgrade(request), new Promise(() => {}))),
      ]),
      route("GET /route/throws", ({ request }) => (upgrade(request), crash())),
      route("GET /route/replaced", ({ request }) => upgrade(request)),
      route("GET /route", ({ request }) => upgrade(request)),
      mount("/works", (request) => Promise.resolve(upgrade(request))),
      route("GET /", () => text("alive")),
    ],
    middleware: [afterwards],
    onDefect() {},
  });
  await using server = listen(app);
  for (const path of ["/works", "/route"]) {
    const socket = new WebSocket(`ws://127.0.0.1:${server.port}${path}`);
    assert.equal(
      await new Promise((resolve) => socket.onclose = ({ code }) => resolve(code)),
      4000,
    );
  }
  for (const path of ["throws", "forgets", "replaced", "late", "route/throws", "route/replaced"]) {
    using wire = await Wire.connect(server.port);
    await wire.write(head(`GET /${path}`, HANDSHAKE));
    await wire.readUntil("\x88\x02\x0f\xa0");
    assert.equal((await ask(server, "GET /")).body, "alive", path);
  }
});
