/** An `hx-select` is written for the reply that succeeds, and must not hide one that does not. */
import assert from "node:assert/strict";
import { staticFiles } from "@typelang/core/middleware";
import { createApp, download, html, layout, problem, route, text } from "@typelang/core/server";
import { crash } from "../support/apps.ts";
import { launchChromium, openPage } from "../support/chromium.ts";
import { listen } from "../support/wire.ts";
import { HTMX_2_CONFIG } from "./htmx_app.tsx";

function site(version: 2 | 4, errorTarget?: string) {
  const script = `${version === 2 ? "htmx2" : "htmx.org"}/dist/htmx.min.js`;
  const shell = layout(({ content }) => (
    <html lang="en">
      <head>
        {version === 2 && <meta name="htmx-config" content={HTMX_2_CONFIG} />}
        <script src="/htmx.js"></script>
      </head>
      <body>
        <div id="notice"></div>
        <main>{content}</main>
      </body>
    </html>
  ));
  const routes = [
    route(
      "GET /list/:to",
      ({ params }) => (
        <p id="list" hx-get={`/${params.to}`} hx-select="#list" hx-swap="outerHTML">Milk</p>
      ),
    ),
    route("GET /more", () => (
      <>
        <h1>Not selected</h1>
        <p id="list">Tea</p>
      </>
    )),
    route("GET /form", () =>
      html(
        <>
          <h1>Not selected</h1>
          <p id="list">Again</p>
        </>,
        { status: 422 },
      )),
    route("GET /other", () => html(<p>Fill in a name</p>, { status: 422 })),
    route("GET /busy", () => problem(503, { detail: "Try later" })),
    route("GET /crash", () => crash("broken")),
    route("GET /text", () => text("No <b>way</b>", { status: 409 })),
    route("GET /link", () => <a href="/saved" hx-boost="true">Save</a>),
    route(
      "GET /saved",
      () => download(text("<b>Hi</b>", { headers: { "content-type": "text/html" } }), "a.html"),
    ),
  ];
  const htmx = staticFiles({ prefix: "/htmx.js", root: import.meta.resolve(script) });
  return createApp({ routes, middleware: [htmx, shell], errorTarget, onDefect() {} });
}

for (const version of [4, 2] as const) {
  Deno.test(`replies that htmx ${version} was not expecting`, async (t) => {
    await using browser = await launchChromium();

    /** The text of the notice and of the rest, once `expected` is on the page. */
    async function shown(errorTarget: string | undefined, to: string, expected: string) {
      await using server = listen(site(version, errorTarget));
      await using tab = await openPage(browser, { baseURL: server.url });
      await tab.page.goto(`/list/${to}`);
      await tab.page.click("#list");
      await tab.page.locator("body", { hasText: expected }).waitFor();
      assert.equal(await tab.page.locator("main").count(), 1);
      return {
        notice: await tab.page.textContent("#notice"),
        main: await tab.page.textContent("main"),
      };
    }

    await t.step("under hx-select an error goes to errorTarget, and the target stays", async () => {
      const errors = { busy: "Try later", crash: "Internal Server Error", text: "No <b>way</b>" };
      for (const [to, expected] of Object.entries(errors)) {
        const { notice, main } = await shown("#notice", to, expected);
        assert.deepEqual([notice!.includes(expected), main], [true, "Milk"]);
      }
    });

    await t.step("with no errorTarget it takes the target's place", async () => {
      assert.match((await shown(undefined, "busy", "Try later")).main!, /Try later/);
      assert.equal((await shown(undefined, "text", "No")).main, "No <b>way</b>");
    });

    await t.step("a form's error that lacks the target is shown without the layout", async () => {
      const expected = { notice: "", main: "Fill in a name" };
      assert.deepEqual(await shown("#notice", "other", "Fill in"), expected);
    });

    await t.step("a success and a form with mistakes are still selected from", async () => {
      assert.deepEqual(await shown("#notice", "more", "Tea"), { notice: "", main: "Tea" });
      assert.deepEqual(await shown("#notice", "form", "Again"), { notice: "", main: "Again" });
    });

    await t.step("a boosted link to a download saves it, and leaves the page alone", async () => {
      await using server = listen(site(version));
      await using tab = await openPage(browser, { baseURL: server.url });
      await tab.page.goto("/link");
      const [saved] = await Promise.all([tab.page.waitForEvent("download"), tab.page.click("a")]);
      assert.equal(saved.suggestedFilename(), "a.html");
      assert.equal(await tab.page.textContent("main"), "Save");
    });
  });
}
