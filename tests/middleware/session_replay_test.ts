import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { gen } from "@typelang/core";
import { defineSession, rateLimit, session, signedCookies } from "@typelang/core/middleware";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { createApp, json, route } from "@typelang/core/server";
import { call } from "../support/apps.ts";
import { eventually } from "../support/wire.ts";

const Session = defineSession<{ user: string; visits: number; refreshToken: string }>();
const API_KEY = "key-0123456789abcdef";

function instance(secret: string, kept: Recording[] = []) {
  const signed = signedCookies({ secrets: [secret] });
  const login = route("POST /", () =>
    gen(function* () {
      yield* Session.login({ user: "ada", refreshToken: API_KEY.toUpperCase() });
      yield* Session.flash("Welcome");
      return yield* signed.write(json("in"), "plan", "trial", { maxAge: 600 });
    }));
  const visit = route("GET /", ({ cookies }) =>
    gen(function* () {
      yield* Session.modify(({ visits = 0 }) => ({ visits: visits + 1 }));
      const plan = yield* signed.read(cookies, "plan");
      const { user, visits } = yield* Session.get();
      return json([{ user, visits }, yield* Session.takeFlashes(), plan]);
    }));
  const logout = route("DELETE /", () =>
    gen(function* () {
      yield* Session.logout();
      return json("out");
    }));
  return createApp({
    routes: [login, visit, logout],
    middleware: [
      recorder({ save: (recording) => kept.push(recording), when: () => true }),
      rateLimit({ limit: 9, windowMs: 60_000 }),
      rateLimit({ limit: 3, windowMs: 60_000, key: ({ headers }) => headers.get("x-api-key") }),
      session(Session),
    ],
  });
}

Deno.test("sessions, signed cookies and limits replay elsewhere, from recordings with no secret", async () => {
  const kept: Recording[] = [];
  const secret = "s".repeat(32);
  const app = instance(secret, kept);
  const login = await call(app, "POST /", { "x-api-key": API_KEY });
  const cookies = login.headers.getSetCookie().map((line) => line.split(";")[0]);
  const responses = [login];
  for (const line of ["GET /", "DELETE /", "GET /"]) {
    responses.push(await call(app, line, { cookie: cookies.join("; "), "x-api-key": API_KEY }));
  }
  deepEqual(responses.map(({ status }) => status), [200, 200, 200, 429]);
  deepEqual(await responses[1].clone().json(), [{ user: "ada", visits: 1 }, ["Welcome"], "trial"]);
  await eventually(() => kept.length === responses.length);

  const file = JSON.stringify(kept);
  for (
    const hidden of [
      secret,
      API_KEY,
      API_KEY.toUpperCase(),
      ...cookies.map((cookie) => cookie.slice(-43)),
    ]
  ) {
    ok(!file.includes(hidden), hidden);
  }
  for (const [index, original] of responses.entries()) {
    const { response, divergence } = await replay(
      instance("t".repeat(32)),
      JSON.stringify(kept[index]),
    );
    equal(divergence, undefined);
    deepEqual(
      [response.status, response.headers.get("ratelimit"), await response.text()],
      [original.status, original.headers.get("ratelimit"), await original.text()],
    );
  }
});
