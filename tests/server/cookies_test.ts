import assert from "node:assert/strict";
import * as fc from "fast-check";
import { type CookieOptions, createApp, empty, json, route } from "@typelang/core/server";
import { call } from "../support/apps.ts";
import { ask, head, listen, Wire } from "../support/wire.ts";

const reading = createApp({
  routes: [
    route("GET /", ({ cookies, query }) => json(cookies.get(query.get("name") ?? "a") ?? null)),
  ],
});

async function written(name: string, value: string, options?: CookieOptions, origin = "http://a") {
  const app = createApp({
    routes: [route("GET /", () => empty().withCookie(name, value, options))],
  });
  return (await app.fetch(new Request(origin))).headers.get("set-cookie")!;
}

Deno.test("cookies are read as browsers send them", async () => {
  await using server = listen(reading);
  const cases: [header: string, name: string, value: string | null][] = [
    ["a=1; a=2", "a", "1"],
    ['j={"x":"y z","n":[1,2]}; a=b=c==', "j", '{"x":"y z","n":[1,2]}'],
    ['j={"x":"y}; a=b=c==', "a", "b=c=="],
    ['a="quoted"', "a", "quoted"],
    ["a=100%", "a", "100%"],
    ["a=%ff", "a", "%ff"],
    ["a=\xc3\xa9 5%", "a", "é 5%"],
    ["\xc3\xa9=1", "é", "1"],
    ["cart[0]:x=1", "cart[0]:x", "1"],
    ["nameless;; a = ;", "a", ""],
    ["__proto__=1", "__proto__", "1"],
    ["a=1", "constructor", null],
    ["\xa0__Host-a=1", "__Host-a", null],
  ];
  for (const [cookie, name, value] of cases) {
    const { body } = await ask(server, `GET /?name=${encodeURIComponent(name)}`, { cookie });
    assert.equal(JSON.parse(body), value, cookie);
  }
  using wire = await Wire.connect(server.port);
  await wire.write(head("GET /", { cookie: "b=1", Cookie: "a=2" }));
  assert.equal((await wire.response()).body, '"2"');
});

Deno.test("any value comes back as it was set, whatever cookies surround it", async () => {
  const noise = fc.string({ unit: fc.constantFrom(...'=;"% \tb\xff\xc3,') });
  await fc.assert(
    fc.asyncProperty(fc.string({ unit: "binary" }), noise, noise, async (value, before, after) => {
      const cookie = `${before}; ${(await written("a", value)).split(";")[0]}; ${after}`;
      assert.equal(await (await call(reading, "GET /", { cookie })).json(), value);
      assert.equal((await call(reading, "GET /?name=b", { cookie })).status, 200);
    }),
    { seed: 6, numRuns: 300 },
  );
});

Deno.test("a cookie is HttpOnly and Lax, and Secure over HTTPS or where browsers insist", async () => {
  const usual = "a=1; Path=/; HttpOnly; SameSite=Lax";
  assert.equal(await written("a", "1"), usual);
  assert.equal(await written("a", "1", {}, "https://a"), `${usual}; Secure`);
  assert.equal(await written("a", "1", { secure: false }, "https://a"), usual);
  assert.match(await written("__Host-a", "1"), /; Secure$/);
  assert.equal(
    await written("a", "", {
      maxAge: 0,
      httpOnly: false,
      sameSite: "None",
      domain: "a",
      path: "/p",
    }),
    "a=; Max-Age=0; Domain=a; Path=/p; SameSite=None; Secure",
  );
});

Deno.test("a cookie that a browser would drop or misread is refused", () => {
  const refused: [Parameters<ReturnType<typeof empty>["withCookie"]>, RegExp][] = [
    [["a;b", ""], /its name/],
    [["a", "é".repeat(700)], /browsers keep 4096/],
    [["a", "", { path: "/; Domain=evil.example" }], /semicolon/],
    [["a", "", { maxAge: NaN }], /maxAge is NaN/],
    [["__Host-a", "", { domain: "a" }], /no domain/],
    [["a", "", { sameSite: "None", secure: false }], /only if it is Secure/],
  ];
  for (const [cookie, reason] of refused) {
    assert.throws(() => empty().withCookie(...cookie), reason);
  }
});

Deno.test("a partitioned cookie is Secure, since browsers drop one that is not", () => {
  const line = empty().withCookie("a", "1", { partitioned: true }).header("set-cookie");
  assert.equal(line, "a=1; Path=/; HttpOnly; SameSite=Lax; Secure; Partitioned");
  assert.throws(
    () => empty().withCookie("a", "1", { partitioned: true, secure: false }),
    /Secure/,
  );
});

Deno.test("a cookie is Secure when any proxy says HTTPS, trusted or not", async () => {
  const app = createApp({ routes: [route("GET /", () => empty().withCookie("a", "1"))] });
  const secure = async (headers: Record<string, string>) =>
    (await call(app, "GET /", headers)).headers.get("set-cookie")!.endsWith("; Secure");
  assert.equal(await secure({ "x-forwarded-proto": "https" }), true);
  assert.equal(await secure({ "x-forwarded-proto": "HTTPS, http" }), true);
  assert.equal(await secure({ forwarded: 'for=192.0.2.1;proto="https"' }), true);
  assert.equal(await secure({ "x-forwarded-proto": "http" }), false);
  assert.equal(await secure({}), false);
});

Deno.test("behind a silent proxy the browser's own headers make a cookie Secure", async () => {
  const app = createApp({ routes: [route("GET /", () => empty().withCookie("a", "1"))] });
  const direct = { connection: "keep-alive" };
  const visits: [secure: boolean, host: string, headers: Record<string, string>][] = [
    [true, "127.0.0.1", { origin: "https://shop.test" }],
    [true, "127.0.0.1", { "sec-fetch-site": "cross-site", connection: "close" }],
    [true, "127.0.0.1", { "sec-fetch-site": "same-origin", origin: "null" }],
    [true, "shop.test", { "sec-fetch-site": "none", ...direct }],
    [true, "shop.test", { "x-forwarded-ssl": "on" }],
    [true, "shop.test", { "cloudfront-forwarded-proto": "https" }],
    [false, "shop.test", { "x-forwarded-ssl": "off", "x-forwarded-host": "https.test" }],
    [false, "192.168.1.9", { origin: "http://192.168.1.9", ...direct }],
    [false, "192.168.1.9", { referer: "https://search.test/", ...direct }],
    [false, "localhost:8000", { "sec-fetch-site": "none", ...direct }],
    [false, "app", { "sec-fetch-site": "same-origin", referer: "http://localhost:8080/" }],
  ];
  for (const [secure, host, headers] of visits) {
    const response = await app.fetch(new Request(`http://${host}/`, { headers }));
    const line = response.headers.get("set-cookie")!;
    assert.equal(line.endsWith("; Secure"), secure, `${host} ${JSON.stringify(headers)}`);
  }
});
