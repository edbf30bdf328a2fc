import {
  deepStrictEqual as deepEqual,
  match,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { createHmac } from "node:crypto";
import { Async, seq } from "@typelang/core";
import { signedCookies } from "@typelang/core/middleware";
import { createApp, empty, json, route } from "@typelang/core/server";
import * as fc from "fast-check";
import { call } from "../support/apps.ts";

const [OLD, NEW] = ["o".repeat(32), "n".repeat(32)];

function site(...secrets: string[]) {
  const signed = signedCookies({ secrets });
  const app = createApp({
    routes: [
      route(
        "GET /:name",
        ({ cookies, params }) =>
          seq().let(() => signed.read(cookies, params.name)).return((value) => json(value ?? null)),
      ),
    ],
  });
  return {
    read: async (cookie: string, now = 0): Promise<string | null> =>
      (await call(app.with(Async.virtual({ now })), `GET /${cookie.split("=")[0]}`, { cookie }))
        .json(),
    async write(value: string, maxAge?: number): Promise<string> {
      const routes = [route("GET /", () => signed.write(empty(), "plan", value, { maxAge }))];
      const { headers } = await call(createApp({ routes }).with(Async.virtual()), "GET /");
      return headers.getSetCookie()[0].split(";")[0];
    },
  };
}

Deno.test("any text comes back as it was signed", async () => {
  const { read, write } = site(NEW);
  const samples = await fc.sample(fc.string({ unit: "binary" }), { seed: 1, numRuns: 50 });
  for (const value of ["", "a.b.", "1..x", '"; %41\r\n', ...samples]) {
    equal(await read(await write(value)), value);
  }
});

Deno.test("version 1 is HMAC-SHA-256 over the name, the deadline and the value", async () => {
  const sign = (text: string) =>
    `${text}.${createHmac("sha256", NEW).update(text).digest("base64url")}`;
  const { read, write } = site(NEW);
  equal(await write("pro", 60), sign("plan=1.60.pro"));
  deepEqual([await read(sign("plan=1..pro")), await read(sign("plan=2..pro"))], ["pro", null]);
});

Deno.test("a cookie that is altered anywhere, cut short, renamed or unsigned reads as absent", async () => {
  const { read, write } = site(NEW);
  const cookie = await write("trial", 60);
  for (let at = "plan=".length; at < cookie.length; at++) {
    const other = String.fromCharCode(cookie.charCodeAt(at) ^ 1);
    equal(await read(cookie.slice(0, at) + other + cookie.slice(at + 1)), null);
    equal(await read(cookie.slice(0, at)), null);
  }
  for (const sent of [cookie.replace("plan", "role"), "plan=trial", "plan=%", "plan"]) {
    equal(await read(sent), null);
  }
});

Deno.test("maxAge holds even for a client that keeps the cookie", async () => {
  const { read, write } = site(NEW);
  const cookie = await write("trial", 60);
  deepEqual([await read(cookie, 59_999), await read(cookie, 60_000)], ["trial", null]);
});

Deno.test("the first secret signs, and every listed one verifies", async () => {
  const [before, during, after] = [site(OLD), site(NEW, OLD), site(NEW)];
  const [old, fresh] = [await before.write("a"), await during.write("b")];
  deepEqual([await during.read(old), await during.read(fresh)], ["a", "b"]);
  deepEqual([await after.read(old), await after.read(fresh)], [null, "b"]);
});

Deno.test("a missing or short secret stops start-up, and is not printed", () => {
  throws(() => signedCookies({ secrets: [] }), /secrets must list at least one/);
  for (const secret of [undefined, "", "hunter2"]) {
    throws(() => signedCookies({ secrets: [NEW, secret] }), ({ message }: Error) => {
      match(message, /^Cannot sign cookies: secrets\[1\] is missing, or under 32 characters$/);
      return true;
    });
  }
});
