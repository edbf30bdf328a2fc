/** The browser script, in Chromium and through a proxy that delays, cuts and resets. */
import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import type { Page } from "playwright-core";
import { launchChromium } from "../support/chromium.ts";
import type { FaultyProxy } from "../support/proxy.ts";
import { asksBeforeClosing, button, idle, notice, visitThroughProxy } from "../support/visits.ts";
import { listen } from "../support/wire.ts";
import { scriptApp } from "./htmx_script_app.tsx";

type Scene = ReturnType<typeof scriptApp> & { page: Page; proxy: FaultyProxy };

const POST = /^POST/;
const keysOf = (proxy: FaultyProxy) =>
  new Set(proxy.matching(POST).map(({ header }) => header("idempotency-key")));

async function save(page: Page, text: string): Promise<void> {
  await page.locator("#text").fill(text);
  await button(page, "Save").click();
}

async function inAnotherTab(page: Page, path: string): Promise<void> {
  const other = await page.context().newPage();
  await other.goto(path);
  await other.close();
}

Deno.test("the browser script", async (t) => {
  await using browser = await launchChromium();
  const step = (
    name: string,
    act: (scene: Scene) => Promise<void>,
    options?: Parameters<typeof scriptApp>[0],
  ) =>
    t.step(name, async () => {
      const made = scriptApp(options);
      await using server = listen(made.app);
      await using visit = await visitThroughProxy(browser, server.port);
      await visit.page.goto("/enter/ada");
      await act({ ...made, ...visit });
      visit.checkConsole();
    });

  await step("a lost reply is asked for again with its key", async ({ page, proxy, saved }) => {
    for (const fault of ["reset", "cut", "502", "drop"] as const) proxy.on(POST, { fault }, 1);
    const release = proxy.hold(POST);
    await save(page, "tea");
    await notice(page, "Still trying").waitFor();
    equal(await page.locator("#note[data-sending]").count(), 1);
    ok(await asksBeforeClosing(page));
    release();
    await page.getByText("1 saved").waitFor();
    await idle(page);
    deepEqual([saved, keysOf(proxy).size], [["ada: tea"], 1]);
    equal(await page.locator("#typelang-notice").count(), 0);
    equal(await asksBeforeClosing(page), false);
  });

  await step("so is that of a multipart form", async ({ page, proxy, saved }) => {
    proxy.on(POST, { fault: "502" }, 1);
    await button(page, "Upload").click();
    await idle(page);
    deepEqual([saved, proxy.matching(POST).length], [["ada: multipart"], 2]);
  });

  await step("without idempotent, nothing is sent again", async ({ page, proxy, saved }) => {
    proxy.on(POST, { fault: "502" }, 1);
    await save(page, "tea");
    await notice(page, "may or may not have been saved").waitFor();
    await idle(page);
    deepEqual([saved, proxy.matching(POST).length], [["ada: tea"], 1]);
    equal(await page.locator("#text").inputValue(), "tea");
    equal(await page.getByText("Bad Gateway").count(), 0);
  }, { deduplicates: false });

  await step("a repeated press is one submission, and a new text is another", async (scene) => {
    const { page, proxy, saved } = scene;
    const release = proxy.hold(POST);
    for (const text of ["a", "a", "b", "c"]) await save(page, text);
    release();
    await page.getByText("3 saved").waitFor();
    await idle(page);
    deepEqual(saved, ["ada: a", "ada: b", "ada: c"]);
  });

  await step("data-each-press counts every click", async ({ page, proxy }) => {
    const release = proxy.hold(POST);
    await button(page, "Plus").click({ clickCount: 3 });
    release();
    await page.locator("#word").getByText("3").waitFor();
  });

  await step("an outage is waited out, or else the same press keeps its key", async (scene) => {
    const { page, proxy, saved, state } = scene;
    state.unavailable = 4;
    await save(page, "tea");
    await notice(page, "Closed for now.").waitFor();
    await idle(page);
    equal(proxy.matching(POST).length, 4);
    await button(page, "Save").click();
    await page.getByText("1 saved").waitFor();
    deepEqual([saved, keysOf(proxy).size], [["ada: tea"], 1]);
    equal(await page.locator("#typelang-notice").count(), 0);
  });

  await step("an error does not take the place of its form", async ({ page }) => {
    await save(page, "wrong");
    await notice(page, "That will not do.").waitFor();
    equal(await page.locator("#text").inputValue(), "wrong");
    ok(await asksBeforeClosing(page));
  });

  await step("what is typed during a save outlives the reply", async ({ page, proxy }) => {
    const release = proxy.hold(POST);
    await save(page, "tea");
    await page.locator("#text").fill("coffee");
    release();
    await page.getByText("1 saved").waitFor();
    equal(await page.locator("#text:focus").inputValue(), "coffee");
  });

  await step("an older answer never replaces a newer one", async ({ page, proxy }) => {
    const release = proxy.hold(/echo\/a/);
    await button(page, "Show a").click();
    await button(page, "Show b").click();
    await page.locator("#word").getByText("b").waitFor();
    release();
    await idle(page);
    equal(await page.locator("#word").textContent(), "b");
  });

  await step("the last of many reads is not dropped", async ({ page, proxy }) => {
    const release = proxy.hold(/find/);
    await page.getByLabel("Find").pressSequentially("oolong");
    release();
    await page.locator("#word").getByText("oolong").waitFor();
  });

  await step("a read that gets no answer says so", async ({ page, proxy }) => {
    proxy.on(/echo/, { fault: "502" }, 1);
    await button(page, "Show a").click();
    await notice(page, "Cannot reach the server").waitFor();
    await button(page, "Show c").click();
    await notice(page, "Cannot reach the server").waitFor({ state: "detached" });
  });

  await step("a stream is tried again, and the page says that it is behind", async (scene) => {
    const { page, proxy } = scene;
    let mend = proxy.on(/events/, { fault: "502" });
    await page.goto("/live");
    await notice(page, "out of date").waitFor();
    mend();
    await page.getByText("Live").waitFor();
    equal(await notice(page, "out of date").count(), 0);
    mend = proxy.on(/events/, { fault: "drop" });
    proxy.reset({ keep: true });
    await notice(page, "out of date").waitFor();
    mend();
    await notice(page, "out of date").waitFor({ state: "detached" });
  });

  await step("when the sign-in has expired, the text waits for the next", async (scene) => {
    const { page, saved } = scene;
    await page.context().clearCookies();
    await save(page, "tea");
    const link = notice(page, "Sign in in a new tab");
    ok((await link.getAttribute("href"))!.endsWith("/enter"));
    await inAnotherTab(page, "/enter/ada");
    await button(page, "Save").click();
    await page.getByText("1 saved").waitFor();
    deepEqual([saved, await link.count()], [["ada: tea"], 0]);
  });

  for (const namesUser of [true, false]) {
    for (const [field, name] of [["Note", "Save"], ["Plain note", "Send"]]) {
      const by = namesUser ? "the user's id" : "the session";
      await step(`${name} reloads a page that is another's, by ${by}`, async ({ page, saved }) => {
        await page.getByLabel(field, { exact: true }).fill("Ada's secret");
        await inAnotherTab(page, "/enter/bob");
        await button(page, name).click();
        await page.getByRole("heading", { name: "bob" }).waitFor();
        deepEqual(saved, []);
        await page.getByLabel(field, { exact: true }).fill("mine");
        await button(page, name).click();
        await page.getByText("1 saved").waitFor();
        deepEqual(saved, ["bob: mine"]);
      }, { namesUser });
    }
  }

  await step("a stream does not bring another user's events", async ({ page, proxy }) => {
    await page.goto("/live");
    await page.getByText("Live").waitFor();
    await Promise.all([page.waitForEvent("load"), inAnotherTab(page, "/enter/bob")]);
    await page.getByText("Live").waitFor();
    equal(proxy.matching(/^GET \/live/).length, 2);
  });

  await step("a plain form waits while offline, and is saved once if sent twice", async (scene) => {
    const { page, proxy, saved } = scene;
    proxy.on(POST, { fault: "reset" }, 1);
    await page.getByLabel("Plain note").fill("tea");
    await page.context().setOffline(true);
    await button(page, "Send").click();
    await notice(page, "You are offline").waitFor();
    await page.context().setOffline(false);
    await button(page, "Send").click();
    await page.getByText("1 saved").waitFor();
    deepEqual([saved, proxy.matching(POST).length], [["ada: tea"], 2]);
  });
});
