import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { type Html, raw } from "@typelang/core/server";
import { launchChromium } from "../support/chromium.ts";

/** Passes text on as a user's would arrive, or marks it with `raw()`. */
type Supply = (text: string) => string | Html;

/** Each place gets code that reports its name. With `raw()` it must run, so the test can fail. */
const PLACES: Record<string, (supply: Supply, code: string) => Html> = {
  text: (supply, code) => <p id="go">a{supply(`<script>${code}</script>`)}</p>,
  href: (supply, code) => <a id="go" href={supply(` Java\tScript:${code}`)}>a</a>,
  svg: (supply, code) => (
    <svg>
      <a href={supply(`javascript:${code}`)}>
        <rect id="go" width="9" height="9" />
      </a>
    </svg>
  ),
  src: (supply, code) => (
    <p id="go">
      a<script src={supply(`data:text/javascript,${code}`)} />
    </p>
  ),
  srcdoc: (supply, code) => (
    <p id="go">
      a<iframe srcdoc={supply(`<script>${code}</script>`)} />
    </p>
  ),
  request: (supply, code) => <p id="go" hx-get={supply(`js:${code}`)}>a</p>,
  confirm: (supply, code) => <p id="go" hx-get="/none" hx-confirm={supply(`js:${code}`)}>a</p>,
};

Deno.test("in Chromium with htmx, text runs nowhere that the same text in raw() does", async () => {
  const htmx = await Deno.readTextFile(new URL(import.meta.resolve("htmx.org/dist/htmx.min.js")));
  let body = "";
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    if (url.endsWith("/htmx.js")) {
      return new Response(htmx, { headers: { "content-type": "text/javascript" } });
    }
    return new Response(body, { headers: { "content-type": "text/html; charset=utf-8" } });
  });
  await using browser = await launchChromium();
  const page = await browser.newPage();
  const ran: string[] = [];
  page.on("console", (message) => message.type() === "info" && ran.push(message.text()));
  const visit = async (content: Html) => {
    body = `<!doctype html><script src="/htmx.js"></script><body>${content}`;
    await page.goto(`http://127.0.0.1:${server.addr.port}/`);
  };

  for (const [name, place] of Object.entries(PLACES)) {
    await visit(place((text) => text, "console.info('text')"));
    await page.click("#go");
    await page.waitForLoadState();
    const reported = page.waitForEvent("console", (message) => message.text() === name);
    await visit(place(raw, `console.info('${name}')`));
    await page.click("#go");
    await reported;
  }
  deepEqual(ran, Object.keys(PLACES));

  const text = `\n</textarea></script><!-- "a" & 'b' é 😀`;
  await visit(
    <>
      <textarea title={text}>{text}</textarea>
      <script id="data" type="application/json">{JSON.stringify(text)}</script>
    </>,
  );
  equal(await page.inputValue("textarea"), text);
  equal(await page.getAttribute("textarea", "title"), text);
  equal(JSON.parse(await page.textContent("#data") ?? ""), text);
});
