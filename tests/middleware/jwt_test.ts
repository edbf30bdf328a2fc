import { strictEqual as equal } from "node:assert/strict";
import { Async, Exception, pipe, seq } from "@typelang/core";
import { bearerAuth, Identity } from "@typelang/core/middleware";
import { createApp, json, route, text } from "@typelang/core/server";
import * as jose from "jose";
import { call } from "../support/apps.ts";
import { listen } from "../support/wire.ts";

Deno.test("bearerAuth with jose admits only live tokens that the issuer signed for us", async () => {
  const [own, other] = await Promise.all([1, 2].map(() => jose.generateKeyPair("ES256")));
  const keys = [await jose.exportJWK(own.publicKey)];
  await using issuer = listen(createApp({ routes: [route("GET /jwks", () => json({ keys }))] }));
  const published = jose.createRemoteJWKSet(new URL("/jwks", issuer.url));

  const auth = bearerAuth({
    verify: (token) =>
      pipe(
        Async.await(
          async () => (await jose.jwtVerify(token, published, { audience: "api" })).payload.sub,
          () => ({ tag: "BadToken" }),
        ),
        Exception.catchAll(() => undefined),
      ),
  });
  const me = route("GET /", () => seq().let(() => Identity.get<string>()).return((s) => text(s)));
  const app = createApp({ routes: [me], middleware: [auth] });
  const send = (token: string) => call(app, "GET /", { authorization: `Bearer ${token}` });
  const sign = (claims: jose.JWTPayload, key = own.privateKey) =>
    new jose.SignJWT({ sub: "ada", aud: "api", ...claims }).setProtectedHeader({ alg: "ES256" })
      .sign(key);

  equal(await (await send(await sign({}))).text(), "ada");
  const refused = {
    expired: await sign({ exp: 1 }),
    "for another audience": await sign({ aud: "shop" }),
    "by another key": await sign({}, other.privateKey),
    unsigned: new jose.UnsecuredJWT({ sub: "ada", aud: "api" }).encode(),
    malformed: "a.b.c",
  };
  for (const [name, token] of Object.entries(refused)) equal((await send(token)).status, 401, name);
});
