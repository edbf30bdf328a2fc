import { deepStrictEqual as deepEqual, strictEqual as equal, throws } from "node:assert/strict";
import { Async, defineInterface, Exception, op, seq } from "@typelang/core";
import { authenticate, basicAuth, bearerAuth, Identity } from "@typelang/core/middleware";
import { createApp, group, json, problem, route, text } from "@typelang/core/server";
import * as fc from "fast-check";
import { call } from "../support/apps.ts";
import { ask, listen } from "../support/wire.ts";

const hello = route("GET /hello", () => text("hello"));

const me = route("GET /me", () => seq().let(() => Identity.get()).return((who) => json(who)));
const base64 = (text: string) => btoa(String.fromCharCode(...new TextEncoder().encode(text)));
const basic = (login: string) => ({ authorization: `Basic ${base64(login)}` });

Deno.test("a bearer scheme ignores case and its secret does not", async () => {
  const app = createApp({
    routes: [hello],
    middleware: [bearerAuth({ token: ["s3cret", "old"] })],
  });
  await using server = listen(app);
  const status = async (authorization: string) =>
    (await ask(server, "GET /hello", { authorization })).status;
  for (const good of ["Bearer s3cret", "bearer s3cret", "BEARER   s3cret", "Bearer old"]) {
    equal(await status(good), 200, good);
  }
  const bad = ["S3CRET", "s3cre", "s3crets3cret", "", "s3cret x", "s3cret, Bearer s3cret", "é"];
  for (const token of bad) equal(await status(`Bearer ${token}`), 401, token);
  for (const other of ["s3cret", "Basic s3cret", "Bearers3cret"]) equal(await status(other), 401);
});

Deno.test("a 401 names the scheme, and an error only when a token was sent", async () => {
  const app = createApp({ routes: [], middleware: [bearerAuth({ token: "t", realm: 'a "b"' })] });
  const challenge = async (headers?: Record<string, string>) =>
    (await call(app, "GET /", headers)).headers.get("www-authenticate");
  equal(await challenge(), 'Bearer realm="a \\"b\\""');
  equal(await challenge(basic("a:b")), 'Bearer realm="a \\"b\\""');
  equal(
    await challenge({ authorization: "Bearer x" }),
    'Bearer realm="a \\"b\\"", error="invalid_token"',
  );
});

Deno.test("a secret that is empty, missing or unsendable stops start-up, and is not shown", () => {
  for (const token of ["", undefined, [], ["a", undefined]]) {
    throws(() => bearerAuth({ token }), /Cannot set up Bearer auth: .*empty/);
  }
  throws(() => bearerAuth({ token: "hunter2\n" }), /^(?!.*hunter2).*line break/s);
  throws(() => bearerAuth({ token: "t", realm: "a\nb" }), /realm/);
  throws(() => basicAuth({ username: "a", password: undefined }), /password is empty/);
  throws(() => basicAuth({ username: "", password: "b" }), /username is empty/);
  throws(() => basicAuth({ username: "a:b", password: "c" }), /has a colon/);
});

Deno.test("a Basic password may hold any character, and no other password passes", async () => {
  const password = fc.string({ unit: "binary", minLength: 1 });
  await fc.assert(
    fc.asyncProperty(password, password, async (right, other) => {
      const auth = basicAuth({ username: "zoë", password: `:${right}` });
      const app = createApp({ routes: [me], middleware: [auth] });
      equal(await (await call(app, "GET /me", basic(`zoë::${right}`))).json(), "zoë");
      const same = other.normalize() === right.normalize();
      equal((await call(app, "GET /me", basic(`zoë::${other}`))).status, same ? 200 : 401);
    }),
    { seed: 7617, numRuns: 60 },
  );
});

Deno.test("Basic takes decomposed accents, and refuses what is malformed", async () => {
  const auth = basicAuth({ username: "ada", password: "café" });
  await using server = listen(createApp({ routes: [hello], middleware: [auth] }));
  const send = (authorization: string) => ask(server, "GET /hello", { authorization });
  equal((await send(`basic ${btoa("ada:café")}`)).status, 401);
  equal((await send(`BASIC ${base64("ada:cafe\u0301").replace(/=+$/, "")}`)).status, 200);
  for (const bad of ["", "!!!", "A", "AAAAA", "====", base64("ada"), base64("Ada:café")]) {
    const { status, headers } = await send(`Basic ${bad}`);
    equal(status, 401, bad);
    equal(headers.get("www-authenticate"), 'Basic realm="restricted", charset="UTF-8"');
  }
});

Deno.test("verify runs against the app's handlers, and callers never see each other", async () => {
  const Keys = defineInterface("Keys", { owner: op<(key: string) => string | undefined>() });
  const slowMe = route(
    "GET /me",
    () => seq().do(() => Async.sleep(1)).let(() => Identity.get<string>()).return((n) => text(n)),
  );
  const app = createApp({
    routes: [group("", [bearerAuth({ verify: (key) => Keys.owner(key) })], [slowMe])],
    handlers: [Keys.handler({ owner: (key) => Promise.resolve(/^key-(.+)/.exec(key)?.[1]) })],
  });
  const names = Array.from({ length: 50 }, (_, index) => `user${index}`);
  const as = (key: string) => call(app, "GET /me", { authorization: `Bearer ${key}` });
  deepEqual(await Promise.all(names.map(async (name) => (await as(`key-${name}`)).text())), names);
  equal((await as("other")).status, 401);
});

Deno.test("anything falsy from verify refuses, and its errors are mapped like a route's", async () => {
  const answers = { false: false, null: null, zero: 0, blank: "", ada: "ada" };
  const app = createApp({
    routes: [me],
    middleware: [basicAuth({
      verify: ({ username }) =>
        username === "banned"
          ? Exception.fail({ tag: "Banned" })
          : new Map(Object.entries(answers)).get(username),
    })],
    errors: { Banned: () => problem(403) },
  });
  const statuses = [...Object.keys(answers), "nobody", "banned"]
    .map(async (name) => (await call(app, "GET /me", basic(`${name}:x`))).status);
  deepEqual(await Promise.all(statuses), [401, 401, 401, 401, 200, 401, 403]);
});

Deno.test("authenticate sends strangers to the login page, as a navigation under htmx", async () => {
  const signedIn = authenticate({
    identify: ({ cookies }) => cookies.get("user"),
    otherwise: ({ path }) => path === "/hello" ? problem(403) : `/login?next=${path}`,
  });
  const app = createApp({ routes: [group("", [signedIn], [me, hello])] });
  equal(await (await call(app, "GET /me", { cookie: "user=ada" })).json(), "ada");

  const plain = await call(app, "GET /me");
  deepEqual([plain.status, plain.headers.get("location")], [302, "/login?next=/me"]);
  const htmx = await call(app, "GET /me", { "hx-request": "true" });
  deepEqual([htmx.status, htmx.headers.get("hx-redirect")], [204, "/login?next=/me"]);
  equal((await call(app, "GET /hello")).status, 403);
});

Deno.test("no spelling of a guarded path gets past the guard", async () => {
  const app = createApp({ routes: [group("/admin", [bearerAuth({ token: "t" })], [hello])] });
  await using server = listen(app);
  const paths = ["/%61dmin/hello", "//admin/hello", "/x/../admin/hello", "/admin%2Fhello"];
  const statuses = paths.map(async (path) => (await ask(server, `GET ${path}`)).status);
  deepEqual(await Promise.all(statuses), [401, 404, 400, 404]);
});
