import { deepStrictEqual as deepEqual, match, strictEqual as equal } from "node:assert/strict";
import axe from "axe-core";
import type { Page } from "playwright-core";
import { Async, seq } from "@typelang/core";
import { inspector, recorder, recordings } from "@typelang/core/replay";
import { createApp, empty, middleware, route, text } from "@typelang/core/server";
import { everyone } from "../support/apps.ts";
import { checkout, liveShop } from "../tools/replay/fixtures/shop.ts";
import { faithful, QUIET } from "../tools/replay/rig.ts";
import { launchChromium, openPage } from "../support/chromium.ts";
import { listen } from "../support/wire.ts";

const strict = middleware((_, next) =>
  seq().let(() => next)
    .return((reply) => reply.withHeaders({ "content-security-policy": "default-src 'self'" }))
);

/** An app with one failed request, and the htmx of this package if one is named. */
async function shop(htmx?: string) {
  const script = htmx &&
    Deno.readTextFileSync(new URL(import.meta.resolve(`${htmx}/dist/htmx.min.js`)))
      // htmx 2 would add a style element of its own.
      .replace("includeIndicatorStyles:true", "includeIndicatorStyles:false");
  const kept = recordings.store();
  const app = createApp({
    routes: [
      checkout(false),
      route("GET /favicon.ico", () => empty()),
      route(
        "GET /htmx.js",
        () => text(script!, { headers: { "content-type": "text/javascript" } }),
      ),
      inspector({ recordings: kept, auth: [everyone], htmx: htmx && "/htmx.js" }),
    ],
    middleware: [strict, recorder({ save: kept.save })],
    handlers: [Async.virtual(), ...QUIET.handlers, liveShop],
    onDefect: QUIET.onDefect,
  });
  const body = new URLSearchParams({ user: "ada", password: "correct horse" });
  await app.fetch(new Request("http://localhost/checkout", { method: "POST", body }));
  return app;
}

const fact = (page: Page, name: string) => page.locator(`dt:text-is("${name}") + dd`).innerText();
const atStep = (page: Page, step: number) => page.getByText(`Step ${step} of 14`).waitFor();

Deno.test("the inspector steps, replays and downloads, with either htmx or none", async (t) => {
  await using browser = await launchChromium();
  for (const htmx of ["htmx.org", "htmx2", undefined]) {
    await t.step(htmx ?? "no script", async () => {
      const app = await shop(htmx);
      await using server = listen(app);
      await using tab = await openPage(browser, { javaScriptEnabled: htmx !== undefined });
      const { page } = tab;
      let loads = 0;
      page.on("load", () => loads++);
      await page.goto(`http://127.0.0.1:${server.port}/_inspector`);
      await page.getByRole("link", { name: "POST /checkout" }).click();
      await atStep(page, 13);
      equal(await page.title(), "POST /checkout");
      await page.getByRole("link", { name: "Shop.cart" }).click();
      await atStep(page, 1);
      equal(await fact(page, "Console"), "Nothing so far.");

      await page.getByRole("link", { name: "Console.log" }).click();
      await atStep(page, 8);
      deepEqual([await fact(page, "State"), await fact(page, "Console")], ["0", "tea costs 3.50"]);
      await page.getByRole("link", { name: "Forward" }).press("Enter");
      await atStep(page, 9);
      equal(await fact(page, "State"), "7");
      await page.getByRole("link", { name: "Back" }).click();
      await atStep(page, 8);

      await page.getByRole("button", { name: "Replay" }).click();
      await page.getByText("No divergence.").waitFor();
      match(await page.getByRole("status").innerText(), /The status is 500, as recorded/);
      await atStep(page, 8);
      equal(loads, htmx ? 1 : 7);

      const downloading = page.waitForEvent("download");
      await page.getByRole("link", { name: "Download" }).click();
      equal(
        (await faithful(app, await Deno.readTextFile(await (await downloading).path())))[0],
        500,
      );
      deepEqual(tab.errors, []);
    });
  }
});

Deno.test("the keyboard stays on Forward from step to step, and history follows", async () => {
  await using browser = await launchChromium();
  await using server = listen(await shop("htmx.org"));
  await using tab = await openPage(browser);
  const { page } = tab;
  await page.goto(`http://127.0.0.1:${server.port}/_inspector/latest`);
  await page.goto(`${page.url()}?step=1`);
  await page.getByRole("link", { name: "Forward" }).focus();
  for (const step of [2, 3, 4]) {
    await page.keyboard.press("Enter");
    await atStep(page, step);
    await page.locator("#inspector-forward:focus").waitFor();
  }
  await page.goBack();
  await atStep(page, 3);
  await page.reload();
  await atStep(page, 3);
  deepEqual(tab.errors, []);
});

Deno.test("on a phone, a step that is chosen brings its state into view", async () => {
  await using browser = await launchChromium();
  for (const htmx of ["htmx.org", "htmx2", undefined]) {
    await using server = listen(await shop(htmx));
    await using tab = await openPage(browser, { viewport: { width: 375, height: 600 } });
    const { page } = tab;
    await page.goto(`http://127.0.0.1:${server.port}/_inspector/latest`);
    await page.locator("#inspector-step-14").click();
    await atStep(page, 14);
    await page.waitForFunction(
      `[...document.querySelectorAll("#inspector-now, dd")].every((each) => {
      const { top, bottom } = each.getBoundingClientRect();
      return top >= 0 && bottom <= innerHeight;
    })`,
    );
  }
});

Deno.test("its pages pass axe and fit the screen, in light and dark", async () => {
  await using browser = await launchChromium();
  await using server = listen(await shop("htmx.org"));
  for (const colorScheme of ["light", "dark"] as const) {
    for (const width of [375, 1280]) {
      await using tab = await openPage(browser, { colorScheme, viewport: { width, height: 800 } });
      const { page } = tab;
      const check = async () => {
        await page.evaluate(axe.source);
        const found = "axe.run().then((r) => r.violations.map((v) => v.id + v.nodes[0].html))";
        deepEqual(await page.evaluate(found), []);
        equal(await page.evaluate("document.documentElement.scrollWidth"), width);
      };
      await page.goto(`http://127.0.0.1:${server.port}/_inspector`);
      await check();
      await page.getByRole("link", { name: "POST /checkout" }).click();
      await page.getByRole("link", { name: "State.modify" }).click();
      await atStep(page, 9);
      await page.getByRole("button", { name: "Replay" }).click();
      for (const name of ["Body", "Request", "Response"]) {
        await page.locator("summary", { hasText: name }).click();
      }
      await check();
      deepEqual(tab.errors, []);
    }
  }
});
