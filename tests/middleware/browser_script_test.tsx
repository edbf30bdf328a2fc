import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import { browserScript, defineSession, idempotent, session } from "@typelang/core/middleware";
import { type App, createApp, empty, group, layout, route } from "@typelang/core/server";
import { client } from "@typelang/core/testing";

const shell = layout(({ content }) => (
  <html lang="en">
    <head></head>
    <body>{content}</body>
  </html>
));
const home = () => route("GET /", () => <p>Home</p>);
const write = (path: "/a" | "/b") => route(`POST ${path}`, () => empty());

async function tagOf(app: App, path = "/") {
  const page = await (await client(app).get(path, { headers: { accept: "text/html" } })).text();
  const [, src, settings] = /<script src="(.*?)" data-settings="(.*?)"><\/script><\/head>/
    .exec(page)!;
  return { src, ...JSON.parse(settings.replaceAll("&quot;", '"')) };
}

Deno.test("a page gets a tag for a script that is served under the base path", async () => {
  const middleware = [browserScript({ messages: { offline: "Hors ligne." } }), shell];
  const app = createApp({ routes: [home()], middleware, basePath: "/shop" });
  for (const path of ["/shop", "/shop/", "/shop/missing"]) {
    match((await tagOf(app, path)).src, /^\/shop\/typelang\.js\?v=[\w-]+$/);
  }
  const script = await client(app).get((await tagOf(app, "/shop")).src);
  match(script.headers.get("cache-control")!, /immutable/);
  const text = await script.text();
  ok(text.includes("Hors ligne."));
  ok(new Function(text));
  const older = await client(app).get("/shop/typelang.js?v=older");
  equal(older.headers.get("cache-control"), "no-cache");
});

Deno.test("writes are repeated only if idempotent is around all of them", async () => {
  const middleware = [browserScript(), shell];
  const keyed = (path: "/a" | "/b") => group("", [idempotent()], [write(path)]);
  const apps = [
    createApp({ routes: [home(), write("/a")], middleware }),
    createApp({ routes: [home(), keyed("/a"), write("/b")], middleware }),
    createApp({ routes: [home(), keyed("/a"), keyed("/b")], middleware }),
    createApp({ routes: [home(), write("/a")], middleware: [...middleware, idempotent()] }),
  ];
  const tags = await Promise.all(apps.map((app) => tagOf(app)));
  deepEqual(tags.map(({ deduplicates }) => deduplicates), [false, false, true, true]);
});

Deno.test("a page is tied to its user on whichever side of the script the session is", async () => {
  const Session = defineSession<{ user: string }>();
  const routes = () => [
    home(),
    write("/a"),
    route("POST /in", function* () {
      yield* Session.login({ user: "ada" });
      return empty();
    }),
  ];
  const [script, visits] = [browserScript(), session(Session)];
  const apps = [
    createApp({ routes: routes(), middleware: [visits, script, shell] }),
    createApp({ routes: routes(), middleware: [script, shell, visits] }),
    createApp({ routes: [group("", [visits], routes())], middleware: [script, shell] }),
  ];
  for (const app of apps) {
    const browser = client(app);
    await browser.post("/in");
    const page = await browser.get("/");
    match(page.headers.get("cache-control")!, /private/);
    const headers = { "hx-user": /user&quot;:&quot;([\w-]{22})/.exec(await page.text())![1] };
    equal((await browser.post("/a", { headers })).headers.get("hx-user"), "same");
    await browser.post("/in");
    equal((await browser.post("/a", { headers })).status, 403);
  }
});
