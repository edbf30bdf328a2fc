import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import { launchChromium, openPage } from "../support/chromium.ts";
import { eventually, listen } from "../support/wire.ts";
import { site } from "./htmx_app.tsx";

const shows = (page: Page, selector: string, text: string) =>
  page.locator(selector, { hasText: text }).waitFor();
/** `waitForFunction` would need eval, which the CSP forbids. */
const holds = (page: Page, expression: string) => eventually(() => page.evaluate(expression));
const texts = (page: Page, selector: string) => page.locator(selector).allTextContents();

type Visit = (
  path: string,
  check: (page: Page) => Promise<unknown>,
  scripts?: boolean,
) => Promise<void>;

/** Gives `steps` a way to visit the site in a new tab, where any console error fails the step. */
async function browse(version: 2 | 4, steps: (visit: Visit, url: string) => Promise<unknown>) {
  await using server = listen(site(version));
  await using browser = await launchChromium();
  await steps(async (path, check, javaScriptEnabled = true) => {
    await using tab = await openPage(browser, { javaScriptEnabled });
    await tab.page.goto(server.url + path);
    await check(tab.page);
    // Chromium logs every error status and lost connection, which several steps ask for.
    const expected = /^(Failed to load resource|htmx:(afterRequest|sendError|.*Failed to fetch))/;
    assert.deepEqual(tab.errors.filter((line) => !expected.test(line)), []);
  }, server.url);
}

for (const version of [4, 2] as const) {
  Deno.test(`htmx ${version} in Chromium`, (t) =>
    browse(version, async (visit, url) => {
      const step = (name: string, ...visiting: Parameters<Visit>) =>
        t.step(name, () => visit(...visiting));

      await step(
        "a fragment brings its title; back, forward and reload give pages",
        "/",
        async (page) => {
          assert.match(await page.evaluate("htmx.version"), new RegExp(`^${version}\\.`));
          await page.click("#part");
          await shows(page, "#out h1", "About");
          await holds(page, 'document.title === "About & us"');
          assert.deepEqual(await texts(page, "nav"), ["Menu"]);
          await page.goBack();
          await shows(page, "#out", "start");
          assert.deepEqual(await texts(page, "nav"), ["Menu"]);
          await page.goForward();
          await shows(page, "main > h1", "About");
          await page.reload();
          assert.deepEqual(await texts(page, "nav, main"), ["Menu", "About"]);
          assert.equal(await page.evaluate("document.compatMode"), "CSS1Compat");
        },
      );

      await step("a boosted link gets the page, without a reload", "/", async (page) => {
        await page.evaluate("window.kept = true");
        await page.click("#boost");
        await shows(page, "main > h1", "About");
        assert.deepEqual([await texts(page, "nav"), await page.evaluate("window.kept")], [
          ["Menu"],
          true,
        ]);
      });

      for (const [button, main] of [["updates", "main"], ["only", "start"]]) {
        await step(
          `updates change other parts, and the target shows "${main}"`,
          "/",
          async (page) => {
            await page.click(`#${button}`);
            await shows(page, "#count", "<3");
            await page.locator("#old").waitFor({ state: "detached" });
            assert.deepEqual(await texts(page, "#out, #rows > tr"), [main, "one", "two"]);
            assert.deepEqual(await texts(page, "#new, template"), ["one"]);
          },
        );
      }

      await step(
        "response headers are obeyed, with text beyond ASCII intact",
        "/",
        async (page) => {
          await page.evaluate(
            'document.addEventListener("toast", (e) => window.toast = e.detail.text)',
          );
          await page.click("#headers");
          await shows(page, "#é", "kept");
          await holds(page, 'window.toast === "crème 😀"');
          assert.deepEqual([await texts(page, "#out, #é"), page.url()], [
            ["start", "kept"],
            `${url}/%C3%A9`,
          ]);
        },
      );

      await step(
        "a location is fetched, and a redirect that navigates loads a page",
        "/",
        async (page) => {
          await page.click("#located");
          await shows(page, "#out h1", "About");
          await page.click("#login");
          await shows(page, "main > h1", "About");
          assert.equal(page.url(), `${url}/about`);
        },
      );

      await step("errors arrive as fragments", "/", async (page) => {
        await page.click("#missing");
        await shows(page, "#out > [role=alert]", "Not Found");
        await page.click("#bug");
        await shows(page, "#out > [role=alert]", "Request id");
        assert.deepEqual([await texts(page, "nav"), await page.title()], [["Menu"], "Home"]);
      });

      await step(
        "a slow part shows its placeholder, and survives a lost connection",
        "/",
        async (page) => {
          await page.route("**/parts/good", (request) => request.abort(), { times: 1 });
          await page.goto(`${url}/slow`);
          await shows(page, "#bad > p", "Unavailable");
          assert.equal((await page.innerText("#good")).trim(), "Counting");
          await shows(page, "#good > p", "12 sales");
        },
      );

      await step("without JavaScript a slow part is a link to a page", "/slow", async (page) => {
        await page.getByRole("link", { name: "Show sales" }).click();
        await shows(page, "main", "12 sales");
      }, false);
    }));
}

Deno.test("streams and sockets in Chromium", (t) =>
  browse(4, async (visit, url) => {
    await t.step("htmx resumes an event stream, keeps text as text, and closes it", () =>
      visit("/", async (page) => {
        await page.addInitScript(
          'document.addEventListener("htmx:sse:close", (e) => window.closedBy = e.detail.reason)',
        );
        await page.goto(`${url}/live`);
        await holds(page, 'window.closedBy === "message"');
        assert.deepEqual(await texts(page, "#feed, #count"), ["<i>\né 1", "2"]);
      }));

    await t.step(
      "a page opens its own site's socket, and a page of another origin cannot",
      async () => {
        const echo = `new Promise((resolve) => {
        const socket = new WebSocket("${url.replace("http", "ws")}/socket");
        socket.onopen = () => socket.send("é");
        socket.onmessage = ({ data }) => resolve(data);
        socket.onerror = () => resolve("refused");
      })`;
        await visit("/", async (page) => {
          assert.equal(await page.evaluate(echo), "é");
          // This other page has no CSP, so only the server can be what refuses it.
          await using other = Deno.serve(
            { hostname: "127.0.0.1", port: 0, onListen() {} },
            () =>
              new Response(""),
          );
          const tab = await page.context().newPage();
          await tab.goto(`http://127.0.0.1:${other.addr.port}`);
          assert.equal(await tab.evaluate(echo), "refused");
          await tab.close();
        });
      },
    );
  }));
