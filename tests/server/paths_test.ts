import assert from "node:assert/strict";
import * as fc from "fast-check";
import { createApp, json, middleware, problem, route, text } from "@typelang/core/server";
import { defects } from "../support/apps.ts";
import { ask, listen, Wire } from "../support/wire.ts";

const { seen, options } = defects();
const guard = middleware(({ path }, next) => path.startsWith("/admin") ? problem(403) : next);
const app = createApp({
  routes: [
    route("GET /admin", () => text("secret")),
    route("GET /admin/*rest", () => text("secret")),
    route("GET /p", ({ url }) => text(url.href)),
    route("GET /é b", () => text("static")),
    route("GET /one/:value", ({ params }) => text(params.value)),
    route("GET /files/*rest", ({ params, path, url }) => json([params.rest, path, url.pathname])),
  ],
  middleware: [guard],
  ...options,
});

Deno.test("a path is split, then decoded once, in every spelling", async () => {
  await using server = listen(app);
  const bodies = {
    "/one/a%2Fb": "a/b",
    "/one/%252F": "%2F",
    "/one/a+b%20c": "a+b c",
    "/%6fne/%F0%9f%98%80": "😀",
    "/one/..a": "..a",
    "/one/a?b/c#d": "a",
    "/one/a#b?c": "a",
    "/%c3%a9%20b": "static",
    "/p??a=%zz": "http://localhost/p??a=%zz",
  };
  for (const [path, body] of Object.entries(bodies)) {
    assert.equal((await ask(server, `GET ${path}`)).body, body, path);
  }
  // Deno 2.5 refuses bytes beyond ASCII itself.
  const unescaped = await ask(server, "GET /one/\xc3\xa9");
  assert.ok(unescaped.body === "é" || unescaped.status === 400);
});

Deno.test("a broken escape, a dot segment or a backslash is 400", async () => {
  await using server = listen(app);
  const paths = ["/one/%zz", "/one/%", "/one/%c3", "/one/%ed%a0%80", "/one/%c0%af", "/one/\xe9"];
  for (const path of [...paths, "/p/../admin", "/p/%2E%2e/admin", "/./admin", "/p\\..\\admin"]) {
    assert.equal((await ask(server, `GET ${path}`)).status, 400, path);
  }
  for (const path of ["//admin", "/files//etc", "/files/a%2F..%2Fb", "/ADMIN"]) {
    assert.equal((await ask(server, `GET ${path}`)).status, 404, path);
  }
});

Deno.test("no Host header moves the path", async () => {
  await using server = listen(app);
  const moving = ["a/admin?", "localhost/admin#", "localhost/one", "localhost?", "localhost/"];
  for (const host of [...moving, "a b", "a@b", "a\\admin", "a:99999", "[::", "1.2.3.4.5"]) {
    // The request before it leaves its host in the reader's cache.
    assert.equal((await ask(server, "GET /p")).status, 200);
    assert.equal((await ask(server, "GET /p", { host })).status, 400, host);
  }
  assert.equal((await ask(server, "GET /p", { host: "[::1]:81" })).body, "http://[::1]:81/p");
  assert.equal((await ask(server, "GET /p", { host: "A.example" })).body, "http://a.example/p");
  assert.equal((await ask(server, "GET http://other/p")).body, "http://other/p");
  assert.equal((await ask(server, "GET http://other/admin")).status, 403);

  using wire = await Wire.connect(server.port);
  await wire.write("GET /p HTTP/1.0\r\n\r\n");
  assert.equal((await wire.response()).status, 200);
});

Deno.test("whatever is sent, the guard, the router and the URL agree on the path", async () => {
  await using server = listen(app);
  const piece = fc.constantFrom(
    ...["/", "/", "/admin", "/%61dmin", "/files", "/files/", "/..", "/.", "%2e", "%2f", "%5c"],
    ...["\\", "%", "%25", "%00", ";", "?", "#", "@", "|", "^", "[", "\xc3\xa9", "\xff", "a"],
  );
  const host = fc.constantFrom("localhost", "localhost", "localhost", "h/admin", "h/admin?", "h#");
  const statuses = new Set<number>();
  await fc.assert(
    fc.asyncProperty(fc.array(piece, { maxLength: 5 }), host, async (pieces, host) => {
      const { status, body } = await ask(server, `GET /${pieces.join("").replace(/^\//, "")}`, {
        host,
      });
      statuses.add(status);
      assert.notEqual(body, "secret");
      if (status !== 200) return;
      const [rest, path, pathname] = JSON.parse(body);
      assert.equal(pathname, path);
      assert.equal(decodeURIComponent(path), `/files/${rest}`);
      assert.ok(!rest.split("/").includes(".."));
    }),
    { seed: 5, numRuns: 600 },
  );
  assert.deepEqual([[...statuses].sort(), seen], [[200, 400, 403, 404], []]);
});

Deno.test("a very long path costs no stack, and an oversized head is refused", async () => {
  await using server = listen(app);
  assert.equal((await ask(server, `GET /files${"/a".repeat(25_000)}`)).status, 200);
  const many = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`x-${n}`, "1"]));
  assert.ok([400, 431].includes((await ask(server, "GET /p", many)).status));
});
