/** The demos in Chromium, in two tabs and through a proxy that delays, cuts and resets. */
import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import type { Page } from "playwright-core";
import { launchChromium } from "../support/chromium.ts";
import type { FaultyProxy } from "../support/proxy.ts";
import { site } from "../support/site.ts";
import { button, idle, notice, visitThroughProxy } from "../support/visits.ts";
import { eventually, listen } from "../support/wire.ts";

const RUN = /^POST .*\/run$/;
const press = (page: Page, name: string) => button(page, name).click();
const output = (page: Page, text: string | RegExp) =>
  page.locator("#output").getByText(text).first().waitFor();
const stage = (page: Page) => page.locator(".stages [aria-current]").textContent();

async function secondTab(page: Page): Promise<Page> {
  const other = await page.context().newPage();
  await other.goto(page.url());
  return other;
}

async function backUp(page: Page, seconds: number): Promise<void> {
  await page.getByLabel("The backup takes").fill(`${seconds}`);
  await press(page, "Run");
}

/** Cancel may overtake its Run, so it is pressed until it works. */
const cancel = (page: Page) =>
  eventually(async () => {
    await press(page, "Cancel");
    return await page.locator(".report").count();
  });

Deno.test("the demos on a bad network", async (t) => {
  await using server = listen(site({ TYPELANG_RATE_LIMIT: "10000" }));
  await using browser = await launchChromium();
  const step = (name: string, id: string, act: (page: Page, proxy: FaultyProxy) => Promise<void>) =>
    t.step(name, async () => {
      await using visit = await visitThroughProxy(browser, server.port);
      await visit.page.goto(`/demos/${id}`);
      await act(visit.page, visit.proxy);
      visit.checkConsole();
    });

  await step("a lost reply moves the release one stage", "workflow", async (page, proxy) => {
    for (const fault of ["reset", "cut"] as const) proxy.on(RUN, { fault }, 1);
    await press(page, "Run");
    await idle(page);
    await page.reload();
    equal(await stage(page), "Review");
  });

  await step("a third Run is not dropped", "workflow", async (page, proxy) => {
    const release = proxy.hold(RUN);
    for (let presses = 0; presses < 3; presses++) await press(page, "Run");
    release();
    await output(page, "Staging to Released");
  });

  await step("Cancel leaves another tab's backup alone", "resources", async (page) => {
    const other = await secondTab(page);
    await backUp(page, 8);
    await backUp(other, 2);
    await cancel(page);
    await output(page, "Cancelled by you");
    await output(other, "Backed up");
  });

  await step("a cancelled backup does not start again", "resources", async (page, proxy) => {
    await backUp(page, 7);
    await backUp(page, 8);
    await press(page, "Run");
    await cancel(page);
    await output(page, "Cancelled by you");
    await idle(page);
    equal(await page.locator(".timeline .cancelled", { hasText: "sleep(8000)" }).count(), 1);
    equal(proxy.matching(RUN).length, 2);
  });

  await step("each tab steps through its own run", "time-travel", async (page) => {
    const other = await secondTab(page);
    for (const [tab, items] of [[page, "2"], [other, "7"]] as const) {
      await tab.getByLabel("Items in the basket").fill(items);
      await press(tab, "Run");
      await output(tab, "Step through this run");
    }
    await page.getByRole("link", { name: "Step through this run" }).click();
    await page.getByRole("link", { name: "State.put" }).click();
    await page.locator(".inspector-stepper").getByText("items: 2").first().waitFor();
  });

  await step("quick presses of Forward all count", "time-travel", async (page, proxy) => {
    await press(page, "Run");
    await page.getByRole("link", { name: "Step through this run" }).click();
    const now = page.locator("#inspector-now");
    const first = Number(/\d+/.exec((await now.textContent())!));
    const release = proxy.hold(/step=/);
    await page.getByRole("link", { name: "Forward" }).click({ clickCount: 4 });
    release();
    await now.getByText(`Step ${first + 4} of`).waitFor();
  });

  await step("a slow forecast does not replace the last one", "weather", async (page, proxy) => {
    await page.goto("/demos/weather/search?name=sample&source=sample+data");
    const places = page.locator(".places button");
    const release = proxy.hold(RUN, "after", 1);
    await places.nth(0).click();
    await eventually(() => proxy.matching(RUN).length === 1);
    await places.nth(1).click();
    const chosen = `Now in ${await places.nth(1).locator("strong").textContent()}`;
    await output(page, chosen);
    release();
    await idle(page);
    equal(await page.getByText(chosen).count(), 1);
  });

  await step("the ticker says that it is cut off, and goes on", "stream", async (page, proxy) => {
    await page.getByLabel("Ticks").fill("6");
    await page.getByLabel("One every").fill("300");
    await page.evaluate(`window.ticks = [];
      addEventListener("htmx:sse:after:message", ({ detail: { message } }) =>
        message.event || ticks.push(parseInt(message.id)));
      window.ended = new Promise((end) => addEventListener("htmx:sse:close", end)); 0`);
    await press(page, "Run");
    await page.locator(".timeline").waitFor();
    const mend = proxy.on(/events/, { fault: "drop" });
    proxy.reset({ keep: true });
    await notice(page, "out of date").waitFor();
    mend();
    deepEqual(await page.evaluate("ended.then(() => ticks)"), [1, 2, 3, 4, 5, 6]);
    ok(await page.getByText(/reconnected after tick \d/).count());
  });
});
