import assert from "node:assert/strict";
import { seq } from "@typelang/core";
import {
  bytes,
  createApp,
  type Html,
  json,
  middleware,
  mount,
  redirect,
  type Reply,
  route,
  text,
} from "@typelang/core/server";
import { call, PARTIAL, tracked } from "../support/apps.ts";
import { ask, eventually, listen } from "../support/wire.ts";

Deno.test("a wrong method is 405 with Allow, and OPTIONS is answered", async () => {
  const routes = [route("GET /a/:id", () => text("")), route("DELETE /a/1", () => text(""))];
  await using server = listen(createApp({ routes }));
  const expected = { "PUT /a/1": 405, "get /a/1": 405, "BREW /a/1": 405, "OPTIONS /a/1": 204 };
  for (const [line, status] of Object.entries(expected)) {
    const response = await ask(server, line);
    assert.equal(response.status, status, line);
    assert.equal(response.headers.get("allow"), "GET, HEAD, DELETE, OPTIONS");
  }
  assert.equal((await ask(server, "DELETE /a/2")).headers.get("allow"), "GET, HEAD, OPTIONS");
  assert.equal((await ask(server, "OPTIONS /b")).status, 404);
  assert.equal((await ask(server, "OPTIONS *")).status, 204);
});

Deno.test("HEAD has GET's status and headers, and no body", async () => {
  const stream = () => ReadableStream.from([new Uint8Array([65])]);
  const replies: Record<string, () => Reply | Response | Html> = {
    text: () => text("é"),
    blank: () => text(""),
    json: () => json([1], { status: 201 }),
    jsx: () => <p>😀</p>,
    bytes: () => bytes(new Uint8Array(3)),
    stream: () => bytes(stream()),
    sized: () => bytes(stream(), { headers: { "content-length": "1" } }),
    response: () => new Response("é", { status: 202 }),
    streamed: () => new Response(stream()),
    redirect: () => redirect("/"),
  };
  const routes = Object.entries(replies).map(([name, reply]) => route(`GET /${name}`, reply));
  const adding = middleware((_, next) =>
    seq().let(() => next).return((reply) => reply.withHeaders({ "x-a": "1" }))
  );
  for (const layers of [[], [adding]]) {
    await using server = listen(createApp({ routes, middleware: layers }));
    for (const name of [...Object.keys(replies), "missing"]) {
      const [get, head] = [await ask(server, `GET /${name}`), await ask(server, `HEAD /${name}`)];
      assert.deepEqual([head.status, head.body], [get.status, ""], name);
      for (const field of ["content-type", "location", "x-a"]) {
        assert.equal(head.headers.get(field), get.headers.get(field), `${name} ${field}`);
      }
      // RFC 9110 lets HEAD leave out a length that only the body would tell, but not give a wrong one.
      const length = head.headers.get("content-length");
      if (length !== null || !/^(stream|streamed|response|blank|redirect)$/.test(name)) {
        assert.equal(length, `${new TextEncoder().encode(get.body).length}`, name);
      }
    }
  }
});

Deno.test("HEAD reads no stream, cancels it, and closes the scope", async () => {
  const log: string[] = [];
  const body = () =>
    new ReadableStream(
      { pull: () => void log.push("pull"), cancel: () => void log.push("cancel") },
      {
        highWaterMark: 0,
      },
    );
  const app = createApp({
    routes: [route("GET /", () => seq().do(() => tracked(log, "r")).return(() => bytes(body())))],
  });
  assert.equal((await call(app, "HEAD /")).body, null);
  await using server = listen(app);
  await ask(server, "HEAD /");
  await eventually(() => log.length >= 6);
  assert.deepEqual(log, Array(2).fill(["open r", "cancel", "close r Success"]).flat());
});

Deno.test("a redirect is 303 after a change, and its address is encoded once", async () => {
  const to = (address: string, options?: Parameters<typeof redirect>[1]) =>
    createApp({ routes: [route("ALL /", () => redirect(address, options))] });
  for (const method of ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"]) {
    const status = method === "GET" || method === "HEAD" ? 302 : 303;
    assert.equal((await call(to("/"), `${method} /`)).status, status);
  }
  assert.equal((await call(to("/", { status: 307 }), "POST /")).status, 307);
  const locations = {
    "/é b?q=%20%2f#😀": "/%C3%A9%20b?q=%20%2f#%F0%9F%98%80",
    "/100%": "/100%25",
    "/a\r\nSet-Cookie: b": "/a%0D%0ASet-Cookie:%20b",
    "/\\evil.example": "/%5Cevil.example",
    "http://[::1]:81/\ud800": "http://[::1]:81/%EF%BF%BD",
  };
  for (const [address, location] of Object.entries(locations)) {
    assert.equal((await call(to(address), "GET /")).headers.get("location"), location);
  }

  const navigated = await call(to("/é", { navigate: true }), "POST /", PARTIAL);
  assert.deepEqual([navigated.status, navigated.headers.get("hx-redirect")], [204, "/%C3%A9"]);
  assert.equal((await call(to("/", { navigate: true }), "POST /")).status, 303);
  assert.throws(() => redirect("JavaScript:alert(1)", { navigate: true }), /run as code/);
});

Deno.test("HEAD gives the length of a plain Response, and cancels the stream of another", async () => {
  let cancelled = false;
  const endless = () => new Response(new ReadableStream({ cancel: () => void (cancelled = true) }));
  const app = createApp({
    routes: [route("GET /a", () => new Response("héllo")), mount("/b", endless)],
  });
  await using server = listen(app);
  const { headers, body } = await ask(server, "HEAD /a");
  assert.deepEqual([headers.get("content-length"), body], ["6", ""]);
  assert.equal((await ask(server, "HEAD /b")).status, 200);
  await eventually(() => cancelled);
  const request = new Request("http://localhost/a", { method: "HEAD" });
  const direct = await app.fetch(request, { remoteAddr: { hostname: "10.0.0.1" } });
  assert.equal(await direct.text(), "");
});
