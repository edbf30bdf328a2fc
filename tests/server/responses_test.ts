import assert from "node:assert/strict";
import { Async, seq } from "@typelang/core";
import { createApp, empty, json, middleware, mount, route, text } from "@typelang/core/server";
import { answer, call, defects } from "../support/apps.ts";
import { ask, listen } from "../support/wire.ts";

const decorate = middleware((_, next) =>
  seq().let(() => next).return((reply) =>
    reply.withHeaders({ vary: "origin, Cookie", "x-a": "1" }).withCookie("b", "2")
  )
);
const COOKIE = "b=2; Path=/; HttpOnly; SameSite=Lax";

Deno.test("middleware decorates any Response, and changes none", async () => {
  const kept = new Response(null, { status: 204 });
  const keptReply = text("kept");
  const app = createApp({
    routes: [
      route("GET /immutable", () => Response.redirect("http://localhost/a", 301)),
      route("GET /kept", () => kept),
      route("GET /reply", () => keptReply),
      route("GET /304", () => new Response(null, { status: 304, headers: { etag: '"a"' } })),
      route("GET /emptied", () => json({ a: 1 }).withStatus(204)),
    ],
    middleware: [decorate, decorate],
  });
  await using server = listen(app);
  const expected = {
    immutable: "301 ",
    kept: "204 ",
    reply: "200 kept",
    304: "304 ",
    emptied: "204 ",
  };
  for (const [path, outcome] of [...Object.entries(expected), ...Object.entries(expected)]) {
    const { status, headers, body } = await ask(server, `GET /${path}`);
    assert.equal(`${status} ${body}`, outcome);
    assert.deepEqual([headers.get("x-a"), headers.getSetCookie()], ["1", [COOKIE]]);
  }
  assert.deepEqual([[...kept.headers], keptReply.header("x-a")], [[], null]);
});

Deno.test("a fetched, compressed Response arrives whole, with Vary merged and cookies kept", async () => {
  const content = "é".repeat(5_000);
  const packed = await new Response(
    new Response(content).body!.pipeThrough(new CompressionStream("gzip")),
  ).bytes();
  const headers = [
    ["content-encoding", "gzip"],
    ["vary", "Origin"],
    ["set-cookie", "a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT"],
    ["set-cookie", "c=3"],
  ];
  await using upstream = listen(
    createApp({ routes: [route("GET /", () => new Response(packed, { headers }))] }),
  );
  for (const layers of [[], [decorate]]) {
    await using proxy = listen(
      createApp({ routes: [mount("/", () => fetch(upstream.url))], middleware: layers }),
    );
    const response = await fetch(proxy.url);
    assert.equal(await response.text(), content);
    assert.equal(response.headers.getSetCookie().length, 2 + layers.length);
    assert.equal(response.headers.get("vary")!.match(/origin/gi)!.length, 1);
  }
});

Deno.test("a reply that cannot be sent is a 500 whose log says why", async () => {
  const once = new Response("once");
  const cases: [() => unknown, RegExp][] = [
    [() => once, /already read/],
    [() => "text", /Cannot send string/],
    [() => undefined, /Cannot send undefined/],
    [() => Promise.reject(new Error("stray")), /Async.await/],
    [() => Response.error(), /no status/],
    [() => json(undefined), /got undefined/],
    [() => empty({ status: 99 }), /from 200 to 599/],
    [() => text("", { headers: { "x-a": "a\r\nx-b: 1" } }), /x-a: its value has a line break/],
    [() => text("", { headers: { "x a": "1" } }), /not a header name/],
  ];
  await once.text();
  for (const [reply, reason] of cases) {
    const { seen, options } = defects();
    const app = createApp({ routes: [route("GET /", reply as () => Response)], ...options });
    assert.match(await answer(app, "GET /"), /^500/);
    assert.equal(seen.length, 1);
    assert.match(seen[0], reason);
  }
});

Deno.test("a content type given as a header replaces the usual one", async () => {
  const app = createApp({
    routes: [route("GET /", () => text("a,b", { headers: { "Content-Type": "text/csv" } }))],
  });
  assert.equal((await call(app, "GET /")).headers.get("content-type"), "text/csv");
});

Deno.test("the context can be read while a response streams", async () => {
  const app = createApp({
    routes: [route("GET /", (context) => {
      async function* late() {
        yield "first ";
        await new Promise((resolve) => setTimeout(resolve, 5));
        yield `${context.headers.get("x-a")} ${context.ip} ${context.cookies.get("c")}`;
      }
      return new Response(ReadableStream.from(late()).pipeThrough(new TextEncoderStream()));
    })],
  });
  await using server = listen(app);
  const { body } = await ask(server, "GET /", { "x-a": "1", cookie: "c=2" });
  assert.equal(body, "first 1 127.0.0.1 2");
});

Deno.test("a fetched response loses the headers that were about its own connection", async () => {
  using upstream = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const hops = ["Keep-Alive", "X-Hop", "Proxy-Authenticate", "Trailer", "Upgrade", "TE"];
  const answered = upstream.accept().then(async (connection) => {
    await connection.read(new Uint8Array(4096));
    await connection.write(new TextEncoder().encode([
      "HTTP/1.1 200 OK",
      "Connection: close, x-HOP",
      "Transfer-Encoding: chunked",
      ...[...hops, "X-Kept", "Set-Cookie"].map((name) => `${name}: a=1`),
      "Set-Cookie: b=2",
      "\r\n2\r\nhi\r\n0\r\n\r\n",
    ].join("\r\n")));
    connection.close();
  });
  const proxy = route(
    "GET /",
    () => Async.await(() => fetch(`http://127.0.0.1:${upstream.addr.port}`)),
  );
  const response = await call(createApp({ routes: [proxy] }), "GET /");
  assert.deepEqual([...response.headers.keys()], ["set-cookie", "set-cookie", "x-kept"]);
  assert.equal(await response.text(), "hi");
  await answered;
});
