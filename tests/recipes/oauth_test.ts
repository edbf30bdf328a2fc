/** Runs the recipe of docs/oauth.md against a provider on loopback. */
import assert from "node:assert/strict";
import { OAuth2Server } from "oauth2-mock-server";
import { Config, Log } from "@typelang/core";
import { client } from "@typelang/core/testing";
import { recipe } from "../support/manual.ts";

const printed = await recipe("oauth");

// The library reads an error through a clone of its response, which Deno 2.5 takes for a leak.
Deno.test("signing in with OAuth", { sanitizeResources: false }, async (t) => {
  const provider = new OAuth2Server();
  await provider.issuer.keys.generate("RS256");
  await provider.start(0, "127.0.0.1");
  await using _ = { [Symbol.asyncDispose]: () => provider.stop() };
  provider.issuer.url = `http://127.0.0.1:${provider.address().port}`;

  const warnings: string[] = [];
  await using app = printed.with(
    Log.to(({ message }) => warnings.push(message)),
    Config.from({
      SITE_URL: "https://shop.example",
      OIDC_ISSUER: provider.issuer.url,
      OIDC_CLIENT_ID: "shop",
      OIDC_CLIENT_SECRET: "shared",
    }),
  );

  /** A browser that has been to the provider, and the address to which it is sent back. */
  async function begin() {
    const browser = client(app);
    const away = (await browser.get("/login")).headers.get("location")!;
    const answer = await fetch(away, { redirect: "manual" });
    await answer.body?.cancel();
    const back = new URL(answer.headers.get("location")!);
    assert.equal(back.origin, "https://shop.example");
    const finish = (query = back.search) => browser.get(back.pathname + query, { follow: true });
    const isOut = async () => (await browser.get("/account")).headers.get("location") === "/login";
    return { browser, back, finish, isOut };
  }

  await t.step("gives a new session, and the answer works only once", async () => {
    const { browser, finish, isOut } = await begin();
    const before = browser.cookies.get("session");
    assert.ok(await isOut());
    assert.equal(await (await finish()).text(), "You are johndoe");
    assert.notEqual(browser.cookies.get("session"), before);
    assert.equal((await finish()).status, 403);
  });

  await t.step("refuses another browser's answer, even with the right state", async () => {
    const [mine, theirs] = [await begin(), await begin()];
    assert.equal((await mine.finish(theirs.back.search)).status, 403);
    theirs.back.searchParams.set("state", mine.back.searchParams.get("state")!);
    assert.equal((await mine.finish(theirs.back.search)).status, 403);
    assert.ok(await mine.isOut());
  });

  await t.step("logs that the visitor declined", async () => {
    const { back, finish, isOut } = await begin();
    warnings.length = 0;
    const declined = `?error=access_denied&state=${back.searchParams.get("state")}`;
    assert.equal((await finish(declined)).status, 403);
    assert.deepEqual(warnings, ["Sign-in failed"]);
    assert.ok(await isOut());
  });
});
