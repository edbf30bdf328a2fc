import { deepStrictEqual as deepEqual, match, strictEqual as equal } from "node:assert/strict";
import { Async, Console, seq } from "@typelang/core";
import { bearerAuth, logger } from "@typelang/core/middleware";
import { createApp, route, text } from "@typelang/core/server";
import * as fc from "fast-check";
import { inQuotes, jsonLine } from "../../runtime/effects/log_format.ts";
import { call } from "../support/apps.ts";
import { ask, eventually, head, listen, Wire } from "../support/wire.ts";

function logged(options: Parameters<typeof logger>[0]) {
  const lines: string[] = [];
  const wait = route(
    "GET /wait/:ms",
    ({ params }) => seq().do(() => Async.sleep(Number(params.ms))).return(() => text("done")),
  );
  const app = createApp({
    routes: [wait],
    middleware: [bearerAuth({ token: "t" }), logger({ color: false, ...options })],
    handlers: [Console.to((_, line) => lines.push(line))],
  });
  return { app, lines };
}

const auth = { authorization: "Bearer t" };

Deno.test("a line has the time, status and duration, and never the query", async () => {
  const { app, lines } = logged({ skip: ({ path }) => path === "/health" });
  const virtual = app.with(Async.virtual());
  await call(virtual, "GET /wait/250?token=hunter2", auth);
  await call(virtual, "GET /health", auth);
  await call(virtual, "POST /refused");
  deepEqual(lines, [
    "1970-01-01T00:00:00.000Z 200 GET /wait/250 250 ms",
    "1970-01-01T00:00:00.000Z 401 POST /refused 0 ms",
  ]);
});

Deno.test("colours mark the status", async () => {
  const { app, lines } = logged({ color: true });
  await call(app, "GET /");
  equal(lines[0].split(" ")[1], "\x1b[33m401\x1b[0m");
});

Deno.test("JSON lines name the route, the client and the request", async () => {
  const { app, lines } = logged({ format: "json" });
  await using server = listen(app.with(Async.virtual()));
  await ask(server, "GET /wait/7?password=hunter2", auth);
  const { requestId, ...entry } = JSON.parse(lines[0]);
  match(requestId, /^[\da-f-]{36}$/);
  deepEqual(entry, {
    time: "1970-01-01T00:00:00.000Z",
    method: "GET",
    path: "/wait/7",
    route: "/wait/:ms",
    status: 200,
    ms: 7,
    ip: "127.0.0.1",
  });
});

Deno.test("a request whose client leaves is logged once, as cancelled", async () => {
  const { app, lines } = logged({});
  await using server = listen(app);
  using wire = await Wire.connect(server.port);
  await wire.write(head("GET /wait/600000", auth));
  await ask(server, "GET /wait/0", auth);
  wire.close();
  await eventually(() => lines.length > 1);
  await server.shutdown();
  equal(lines.length, 2);
  match(lines[1], /Z cancelled GET \/wait\/600000 \d+ ms$/);
});

Deno.test("no path can forge a line or send a terminal a command", async () => {
  const { app, lines } = logged({});
  await using server = listen(app);
  const paths = ["/a%0A200%20GET%20/b", "/%1B%5B2J", "/%E2%80%A8", "/%C2%9B2J", "/%zz%0A"];
  for (const path of paths) await ask(server, `GET ${path}`);
  equal(lines.length, paths.length);
  for (const line of lines) match(line, /^\S+Z 40[01] GET \/[!-~]* \d+ ms$/);
});

Deno.test("a JSON line keeps any text in its field, in characters that are safe to print", async () => {
  const lines: string[] = [];
  const path = '/say/"a\\b"/é\u2028\u009b';
  const pattern = '/say/:words{[^"\\\\]*|.+}/:rest';
  const app = createApp({
    routes: [route(`GET ${pattern}`, () => text("ok"))],
    middleware: [logger({ format: "json" })],
    handlers: [Console.to((_, line) => lines.push(line))],
  });
  await app.fetch(
    new Request(`http://localhost${path.split("/").map(encodeURIComponent).join("/")}`),
  );
  equal(JSON.parse(lines[0]).route, pattern);
  fc.assert(
    fc.property(fc.string({ unit: "binary" }), (text) => {
      equal(`{"text":"${inQuotes(text)}"}`, jsonLine({ text }));
    }),
    { seed: 1, examples: [[path], ["\x7f"], ["half \ud83d"]] },
  );
});
