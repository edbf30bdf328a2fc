import assert from "node:assert/strict";
import { Async, pipe, seq, Stream } from "@typelang/core";
import { createApp, route, sse, text } from "@typelang/core/server";
import { tracked } from "../support/apps.ts";
import { ask, eventually, head, listen, Wire } from "../support/wire.ts";

function slowApp() {
  const log: string[] = [];
  const gate = Promise.withResolvers<void>();
  const app = createApp({
    routes: [
      route("GET /", () => text("a".repeat(2_000), { headers: { etag: '"a"' } })),
      route(
        "GET /slow",
        () =>
          seq().do(() => tracked(log, "slow")).do(() => Async.await(() => gate.promise))
            .return(() => text("done")),
      ),
      route(
        "GET /secret",
        () => text("a".repeat(2_000), { headers: { "cache-control": "no-transform" } }),
      ),
      route("GET /events", () => sse(pipe(Stream.ticks(2), Stream.map((n) => `tick ${n}`)))),
    ],
  });
  return { app, log, open: gate.resolve };
}

Deno.test("a busy port gets a message that names it", async () => {
  const { app } = slowApp();
  await using server = listen(app);
  assert.throws(
    () => listen(app, { port: server.port }),
    { message: `Cannot listen on 127.0.0.1:${server.port}: another program is using that port` },
  );
  assert.throws(() => listen(app, { graceMs: NaN }), /graceMs/);
});

Deno.test("compression is Deno's own, and leaves event streams alone", async () => {
  await using server = listen(slowApp().app, { compression: true });
  const gzip = { "accept-encoding": "gzip" };
  const { headers } = await ask(server, "GET /", gzip);
  assert.deepEqual([headers.get("content-encoding"), headers.get("etag")], ["gzip", 'W/"a"']);
  assert.match(headers.get("vary")!, /accept-encoding/i);
  assert.equal(await (await fetch(server.url)).text(), "a".repeat(2_000));
  assert.equal((await ask(server, "GET /secret", gzip)).headers.get("content-encoding"), null);
  using wire = await Wire.connect(server.port);
  await wire.write(head("GET /events", gzip));
  assert.doesNotMatch(await wire.readUntil("tick 1"), /content-encoding/i);
});

Deno.test("shutdown stops accepting, and lets a request in flight finish", async () => {
  const { app, log, open } = slowApp();
  const server = listen(app, { graceMs: 1e9 });
  const response = ask(server, "GET /slow");
  await eventually(() => log.length > 0);
  const stopped = [server.shutdown(), server.shutdown(), server.finished];
  await eventually(() => Wire.connect(server.port).then((wire) => wire.close(), () => true));
  open();
  await Promise.all(stopped);
  assert.deepEqual([(await response).body, log[1]], ["done", "close slow Success"]);
});

Deno.test("shutdown lets an upload finish, even one not yet read, and starts nothing new", async () => {
  const log: string[] = [];
  const gate = Promise.withResolvers<void>();
  const upload = route(
    "POST /",
    ({ body }) =>
      seq().do(() => tracked(log, "upload")).do(() => Async.await(() => gate.promise))
        .let(() => body.text()).return((all) => text(all)),
  );
  const server = listen(createApp({ routes: [upload] }), { graceMs: 1e9 });
  using wire = await Wire.connect(server.port);
  await wire.write(`${head("POST /", { "content-length": "2" })}a`);
  await eventually(() => log.length > 0);
  const stopped = server.shutdown();
  const late = await ask(server, "POST /");
  assert.deepEqual([late.status, late.headers.get("retry-after"), log.length], [503, "1", 1]);
  gate.resolve();
  await wire.write("b");
  assert.equal((await wire.response()).body, "ab");
  await stopped;
});

Deno.test("a request that outlasts the grace period is cancelled and gets 503", async () => {
  const { app, log } = slowApp();
  const server = listen(app, { graceMs: 10 });
  const response = ask(server, "GET /slow");
  await eventually(() => log.length > 0);
  await server.shutdown();
  assert.deepEqual([(await response).status, log[1]], [503, "close slow Cancelled"]);
});

Deno.test("shutting one server down leaves another of the same app running", async () => {
  const { app, log, open } = slowApp();
  await using staying = listen(app);
  const response = ask(staying, "GET /slow");
  await eventually(() => log.length > 0);
  await listen(app, { graceMs: 0 }).shutdown();
  open();
  assert.equal((await response).body, "done");
});

Deno.test("a body that no route reads does not spoil the next request", async () => {
  await using server = listen(slowApp().app);
  using wire = await Wire.connect(server.port);
  const first = head("POST /", { connection: "keep-alive", "content-length": "5" });
  await wire.write(`${first}GET /${head("GET /")}`);
  assert.deepEqual((await wire.readUntil()).match(/HTTP\/1.1 \d+/g), [
    "HTTP/1.1 405",
    "HTTP/1.1 200",
  ]);
});
