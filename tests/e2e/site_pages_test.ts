/** Every page, before and after its demo has run, in both schemes and at both widths. */
import {
  deepStrictEqual as deepEqual,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import axe from "axe-core";
import type { Page } from "playwright-core";
import { launchChromium, openPage } from "../support/chromium.ts";
import { openMeteo } from "../support/open_meteo.ts";
import { PAGES, site } from "../support/site.ts";
import { listen } from "../support/wire.ts";

const WIDTHS = [375, 1280];
const SCHEMES = ["light", "dark"] as const;

/** After the first pass over a page, only colours can differ between the schemes. */
const COLOUR_RULES = { runOnly: ["color-contrast", "link-in-text-block"] };

async function audit(page: Page, within = "html"): Promise<void> {
  await page.evaluate(`${axe.source}; document.fonts.ready`);
  for (const width of WIDTHS) {
    await page.setViewportSize({ width, height: 800 });
    equal(
      await page.evaluate("document.documentElement.scrollWidth"),
      width,
      "it scrolls sideways",
    );
    for (const colorScheme of SCHEMES) {
      await page.emulateMedia({ colorScheme });
      const options = { resultTypes: ["violations"], ...colorScheme === "dark" && COLOUR_RULES };
      const violations = await page.evaluate(
        `axe.run(${JSON.stringify(within)}, ${JSON.stringify(options)}).then(({ violations }) =>
          violations.map(({ id, nodes }) => id + ": " + nodes[0].html))`,
      );
      deepEqual(violations, [], `${width} px, ${colorScheme}: ${violations}`);
    }
  }
}

/** Presses each Run button, and waits for what it brings. */
async function runAll(page: Page): Promise<number> {
  const benches = await page.locator(".bench:not(.playground)").all();
  for (const bench of benches) {
    if (await bench.getByLabel("City").count() > 0) {
      await bench.getByLabel("City").fill("Zürich");
      await bench.getByRole("button", { name: "Zürichberg" }).click();
      await bench.locator(".readings").waitFor();
      continue;
    }
    if (await bench.getByLabel("The backup takes").count() > 0) {
      await bench.getByLabel("The backup takes").fill("0");
    }
    await bench.locator("button.run").click();
    await bench.locator(".timeline, .books").first().waitFor();
  }
  return benches.length;
}

Deno.test("no page has a console error, an axe violation or sideways scrolling", async (t) => {
  await using service = openMeteo();
  await using server = listen(site(service.env));
  await using browser = await launchChromium();
  await using tab = await openPage(browser);
  const { page, errors } = tab;
  const origins = new Set<string>();
  page.on("request", (request) => origins.add(new URL(request.url()).origin));

  for (const path of PAGES) {
    await t.step(path, async () => {
      await page.goto(server.url + path);
      if (path.startsWith("/demos/")) await audit(page, ".bench");
      ok(await runAll(page) > 0 || /^\/(?:demos$|learn|docs)/.test(path));
      await audit(page);
      deepEqual(errors.splice(0), []);
    });
  }

  await t.step("the inspector", async () => {
    await page.goto(`${server.url}/demos/time-travel`);
    await runAll(page);
    await page.getByRole("link", { name: "Step through this run" }).click();
    await page.getByRole("button", { name: "Replay" }).click();
    await page.getByText("No divergence").waitFor();
    await audit(page);
    await page.goto(`${server.url}/demos/time-travel/runs`);
    await audit(page);
    deepEqual(errors.splice(0), []);
  });

  await t.step("no page of the manual is wider than a phone", async () => {
    await page.setViewportSize({ width: 375, height: 800 });
    await page.goto(`${server.url}/docs`);
    // One document takes each page's content in turn, which is much quicker than loading it.
    const wide = await page.evaluate(`(async () => {
      const wide = [];
      for (const { pathname } of [...document.querySelectorAll(".entries a")]) {
        const page = new DOMParser().parseFromString(await (await fetch(pathname)).text(), "text/html");
        document.querySelector("main").replaceWith(page.querySelector("main"));
        if (document.documentElement.scrollWidth > 375) wide.push(pathname);
      }
      return wide;
    })()`);
    deepEqual(wide, []);
  });

  await t.step("the hits of a search", async () => {
    await page.goto(`${server.url}/docs`);
    await page.getByRole("searchbox").fill("cookie");
    await page.locator("#found .hits").waitFor();
    await audit(page, ".search");
  });

  for (const path of ["/roll/Ada", "/missing", "/demos/middleware/vault"]) {
    await t.step(path, async () => {
      await page.goto(server.url + path);
      await audit(page);
    });
  }
  deepEqual([...origins], [server.url]);

  await t.step("the audit notices text that is too faint in one scheme", async () => {
    await page.evaluate(`document.querySelector("h1").style.color = "#333"`);
    await rejects(audit(page), /375 px, dark: color-contrast/);
  });
});
