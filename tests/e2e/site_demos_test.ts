/** What a visitor does with the demos, in Chromium. */
import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import { Store } from "@typelang/core/store";
import type { BrowserContextOptions, Locator, Page } from "playwright-core";
import { launchChromium, openPage } from "../support/chromium.ts";
import { openMeteo } from "../support/open_meteo.ts";
import { DEMO_IDS, site } from "../support/site.ts";
import { eventually, listen } from "../support/wire.ts";

const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();
const output = (page: Page, text: string | RegExp) =>
  page.locator("#output").getByText(text).first().waitFor();
const atStage = (page: Page, stage: string) =>
  page.locator(".stages [aria-current]", { hasText: stage }).waitFor();

async function tabTo(page: Page, target: Locator): Promise<void> {
  for (let presses = 0; presses < 30; presses++) {
    await page.keyboard.press("Tab");
    if (await target.and(page.locator(":focus-visible")).count() === 1) return;
  }
  throw new Error(`Cannot reach ${target} with the Tab key`);
}

Deno.test("the demos in a browser", async (t) => {
  await using service = openMeteo();
  await using server = listen(site({ ...service.env, TYPELANG_RATE_LIMIT: "10000" }));
  await using browser = await launchChromium();
  const visit = (
    name: string,
    path: string,
    act: (page: Page) => Promise<void>,
    options?: BrowserContextOptions,
  ) =>
    t.step(name, async () => {
      await using tab = await openPage(browser, { baseURL: server.url, ...options });
      await tab.page.goto(path);
      await act(tab.page);
      deepEqual(tab.errors, []);
    });

  for (const viewport of [{ width: 1280, height: 720 }, { width: 375, height: 667 }]) {
    await visit(
      `the first demo is on the first screen, and no demo loads a page (${viewport.width})`,
      "/",
      async (page) => {
        const { y, height } = (await page.locator("button.run").first().boundingBox())!;
        ok(y + height <= viewport.height);
        await page.evaluate("window.sameDocument = true");
        await press(page, "Crash it");
        await page.locator("#books").getByText("Paid, no ticket").waitFor();
        await press(page, "Order");
        await page.locator("#receipt").getByText("You paid €24").waitFor();
        await page.locator("#work").getByText("Payments.charge").waitFor();
        for (const stage of ["Review", "Staging"]) {
          await press(page, "Run");
          await atStage(page, stage);
        }
        await output(page, "Review to Staging");
        equal(await page.evaluate("window.sameDocument"), true);
      },
      { viewport },
    );
  }

  await visit("on a phone, Run brings its result into view", "/demos/retry", async (page) => {
    const run = page.locator("button.run");
    await run.evaluate((button) => button.scrollIntoView({ block: "end" }));
    await run.click();
    await output(page, "Worked on attempt 3");
    await eventually(async () => (await page.locator(".result").boundingBox())!.y < 667 / 2);
  }, { viewport: { width: 375, height: 667 } });

  await visit("the htmx guide's samples work where they stand", "/learn/htmx", async (page) => {
    await page.getByLabel("Find a tea").fill("oo");
    await page.locator("#teas").getByText("Oolong, Rooibos", { exact: true }).waitFor();
    await page.getByLabel("Email").fill("ada@example.com");
    await press(page, "Subscribe");
    await page.getByRole("status").getByText("Thank you, ada@example.com").waitFor();
    await press(page, "Brew");
    await page.locator("#cups li").waitFor();
  });

  await visit(
    "the keyboard searches the manual, and a sample is copied",
    "/docs/html",
    async (page) => {
      await page.keyboard.press("/");
      await page.keyboard.type("routing");
      await page.getByText("Best matches for “routing”").waitFor();
      await page.keyboard.press("ArrowDown");
      await page.keyboard.press("Enter");
      await page.waitForURL("/docs/routing");
      const listing = page.locator(".listing").first();
      await listing.getByRole("button", { name: "Copy" }).click();
      await listing.getByText("Copied").waitFor();
      const copied = await page.evaluate<string>("navigator.clipboard.readText()");
      match(copied, /^import /);
      equal(copied, await listing.locator("code").textContent());
    },
    { permissions: ["clipboard-read", "clipboard-write"] },
  );

  await visit("the manual works on a phone without JavaScript", "/docs/html", async (page) => {
    equal(await page.getByRole("button", { name: "Copy" }).count(), 0);
    await page.getByText("All pages").click();
    await page.getByRole("navigation", { name: "All pages" }).getByRole("link", { name: "Routing" })
      .click();
    await page.getByRole("searchbox").fill("createApp");
    await page.keyboard.press("Enter");
    await page.locator(".hits a").first().click();
    await page.waitForURL("/docs/api/server#createApp");
  }, { javaScriptEnabled: false, viewport: { width: 375, height: 667 } });

  await visit("back, forward, reload and deep links work", "/", async (page) => {
    await press(page, "Run");
    await atStage(page, "Review");
    await page.getByRole("link", { name: "See its code" }).click();
    await page.waitForURL("/demos/workflow");
    await press(page, "Run");
    await atStage(page, "Staging");
    await page.reload();
    await atStage(page, "Staging");
    await page.goBack();
    await atStage(page, "Staging");
    await press(page, "Run");
    await atStage(page, "Released");
    await page.goForward();
    await atStage(page, "Released");
    await page.goto("/learn/effects#time");
    ok(Math.abs((await page.locator("#time").boundingBox())!.y) < 100);
    await page.goto("/demos/errors?amount=5");
    await press(page, "Run");
    await output(page, "paid out 5");
  });

  await visit("the keyboard alone runs a demo", "/demos/errors", async (page) => {
    await tabTo(page, page.getByRole("link", { name: "Skip to the content" }));
    await page.keyboard.press("Enter");
    await tabTo(page, page.getByLabel("nothing"));
    await page.keyboard.press("ArrowRight");
    await tabTo(page, page.locator("button.run"));
    await page.keyboard.press("Enter");
    await output(page, "30 short");
    equal(await page.locator("button.run:focus").count(), 1);
    await tabTo(page, page.locator(".listing pre"));
  });

  await visit("Cancel stops the backup and releases both", "/demos/resources", async (page) => {
    await page.getByLabel("The backup takes").fill("8");
    await press(page, "Run");
    await eventually(async () => {
      await press(page, "Cancel");
      return await page.locator(".report").count();
    });
    await output(page, /released file: Cancelled\s+released database: Cancelled/);
    equal(await page.locator(".timeline .cancelled", { hasText: "sleep(8000)" }).count(), 1);
  });

  await visit("form errors are inline, and follow the language", "/demos/form", async (page) => {
    await page.getByLabel("Age", { exact: true }).fill("36");
    await page.keyboard.press("Enter");
    await page.locator("#signup-email[aria-invalid=true]").waitFor();
    equal(await page.locator(".mistake").count(), 1);
    equal(await page.locator("#signup-age:focus").inputValue(), "36");
    await page.getByLabel("Español").check();
    await page.locator(".tree", { hasText: "Escribe una dirección" }).waitFor();
    await page.getByLabel("Correo").fill("ada@example.com");
    await press(page, "Run");
    await output(page, "Ada joined");
    equal(await page.locator(".mistake").count(), 0);
  });

  await visit("ticks arrive one by one, over one connection", "/demos/stream", async (page) => {
    const connections: string[] = [];
    page.on("request", (request) => request.url().includes("/events") && connections.push("one"));
    await page.evaluate(`window.rows = [];
      document.addEventListener("htmx:after:swap", () =>
        rows.push(document.querySelectorAll(".timeline li").length));
      window.ended = new Promise((end) => document.addEventListener("htmx:sse:close", end)); 0`);
    await page.getByLabel("One every").fill("200");
    await press(page, "Run");
    await page.locator(".timeline li").nth(15).waitFor();
    const rows = await page.evaluate("ended.then(() => [...new Set(rows)].filter(Boolean))");
    deepEqual(rows, [4, 8, 12, 16]);
    equal(connections.length, 1);
  });

  await visit("a visitor can provoke a 401 and a 429", "/demos/middleware", async (page) => {
    await press(page, "Run");
    await output(page, "refused with 401");
    await page.getByLabel("right").check();
    await page.getByLabel("Requests").fill("6");
    await press(page, "Run");
    await output(page, "refused with 429");
  });

  await visit("typing a city searches once, after a pause", "/demos/weather", async (page) => {
    await page.evaluate(`for (const text of ["Zü", "Zür", "Züri"]) {
      city.value = text;
      city.dispatchEvent(new Event("input", { bubbles: true }));
    }`);
    await page.getByRole("button", { name: "Switzerland" }).click();
    await output(page, "-0.4 °C");
    equal(service.asked.filter((url) => url.includes("search")).length, 1);
    await page.getByLabel("City").fill("broken");
    await page.getByRole("link", { name: "Use sample data" }).click();
    await page.getByRole("button", { name: "Sampleton" }).click();
    await output(page, "Now in Sampleton");
    await output(page, "It is not the weather");
  });

  await visit("a run can be stepped through and back", "/demos/time-travel", async (page) => {
    await press(page, "Run");
    await page.getByRole("link", { name: "Step through this run" }).click();
    await page.getByRole("link", { name: "State.put" }).click();
    const stepper = page.locator(".inspector-stepper");
    await stepper.getByText("items: 4").first().waitFor();
    await page.getByRole("link", { name: "Forward" }).click();
    await stepper.getByText(/^4 at \d+ each$/).waitFor();
    await page.goBack();
    await stepper.getByText("Nothing so far.").waitFor();
  });

  await visit("every form works without JavaScript", "/comparison", async (page) => {
    await page.locator("#testing button.run").click();
    await page.locator("#testing .report").getByText('"Hello, Ada"').waitFor();
    for (const id of DEMO_IDS) {
      await page.goto(`/demos/${id}`);
      if (id === "resources") await page.getByLabel("The backup takes").fill("0");
      if (id === "weather") await page.getByLabel("City").fill("Zürich");
      await page.locator("button.run").click();
      await page.locator(".report .timeline").waitFor();
      if (id === "form") equal(await page.locator(".mistake").count(), 2);
      if (id !== "weather") continue;
      await page.getByRole("button", { name: "Switzerland" }).click();
      await output(page, "3.5 °C");
    }
    await page.goto("/demos/resources");
    await press(page, "Cancel");
    await output(page, "Cancelled.");
  }, { javaScriptEnabled: false });
});

Deno.test("trouble shows the visitor a message, and leaves the form", async (t) => {
  await using browser = await launchChromium();
  const alert = (page: Page) => page.getByRole("alert").first().innerText();

  for (const path of ["/", "/demos/form"]) {
    await t.step(`a 429 on ${path}`, async () => {
      await using server = listen(site({ TYPELANG_RATE_LIMIT: "1" }));
      await using tab = await openPage(browser);
      await tab.page.goto(server.url + path);
      await press(tab.page, "Run");
      match(await alert(tab.page), /429 Too Many Requests\s+Try again in \d+ seconds/);
      equal(await tab.page.getByRole("button", { name: "Run", exact: true }).count(), 1);
    });
  }

  await t.step("a 500", async () => {
    const crash = () => {
      throw new Error("this test broke the store on purpose");
    };
    const broken = Store.handler({
      get: crash,
      set: crash,
      delete: crash,
      compareAndSet: crash,
      increment: () => ({ tag: "Ok", value: { count: 1, ttlMs: 1000 } }),
    });
    await using server = listen(site({}, broken));
    await using tab = await openPage(browser);
    await tab.page.goto(`${server.url}/demos/resources`);
    await press(tab.page, "Run");
    match(
      await alert(tab.page),
      /^500 Internal Server Error\s+Something went wrong.*log as [\w-]+\.$/s,
    );
  });

  await t.step("a lost connection, until it is back", async () => {
    const app = site();
    const first = listen(app);
    await using tab = await openPage(browser);
    await tab.page.goto(first.url);
    await first.shutdown();
    await press(tab.page, "Run");
    match(await alert(tab.page), /Still trying/);
    await using _second = listen(app, { port: first.port });
    await atStage(tab.page, "Review");
    equal(await tab.page.getByRole("alert").count(), 0);
  });

  await t.step("a stream that loses its server", async () => {
    await using server = listen(site());
    await using tab = await openPage(browser);
    await tab.page.goto(`${server.url}/demos/stream?ticks=10`);
    await press(tab.page, "Run");
    await tab.page.locator(".timeline").waitFor();
    await server.shutdown();
    match(await alert(tab.page), /out of date/);
  });
});
