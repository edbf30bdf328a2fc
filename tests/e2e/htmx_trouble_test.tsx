/** What a visitor sees when something goes wrong, under a strict CSP. */
import assert from "node:assert/strict";
import type { Browser, Page } from "playwright-core";
import { Exception, gen, pipe, Stream } from "@typelang/core";
import {
  authenticate,
  defineSession,
  secureHeaders,
  session,
  staticFiles,
} from "@typelang/core/middleware";
import {
  createApp,
  Deferred,
  fallback,
  group,
  html,
  hx,
  json,
  layout,
  problem,
  redirect,
  route,
  sse,
  text,
  websocket,
} from "@typelang/core/server";
import { crash } from "../support/apps.ts";
import { launchChromium, openPage } from "../support/chromium.ts";
import { eventually, listen } from "../support/wire.ts";
import { HTMX_2_CONFIG } from "./htmx_app.tsx";

const Session = defineSession<{ user: string }>();
const TARGETS = [7, "/orders/1", { id: 1 }, "a@b.test", "Ada Lovelace", "done", "#1", "", null];

const SAID = '<hx-partial hx-target="#notice">x</hx-partial><b hx-get="/sales">Tom</b> &lt; 3 < 4';

const Row = ({ to }: { to: string }) => (
  <form id="row" hx-post={to} hx-target="this" hx-swap="outerHTML" hx-push-url>
    <input name="title" />
    <button type="submit">Save</button>
  </form>
);

function site(version: 2 | 4, seen: unknown[]) {
  const file = (prefix: string, name: string) =>
    staticFiles({ prefix, root: import.meta.resolve(name) });
  const shell = layout(({ content }) => (
    <html lang="en">
      <head>
        <link rel="icon" href="data:," />
        {version === 2 && <meta name="htmx-config" content={HTMX_2_CONFIG} />}
        <script src="/htmx.js"></script>
        {version === 4 && ["/sse.js", "/preload.js"].map((src) => <script src={src}></script>)}
      </head>
      <body>
        <div id="notice"></div>
        <main hx-headers:inherited={{ "x-shop": "tea" }}>{content}</main>
      </body>
    </html>
  ));
  const signedIn = authenticate({
    identify: () =>
      gen(function* () {
        return (yield* Session.get()).user;
      }),
    otherwise: "/login?from=a&b",
  });
  const routes = [
    route("GET /login", () => <h1>Sign in</h1>),
    route("GET /enter", function* () {
      yield* Session.login({ user: "ada" });
      return <a href="/private/token">Token</a>;
    }),
    route("GET /leave", function* () {
      yield* Session.logout();
      return <h1>Goodbye</h1>;
    }),
    route("GET /own", function* () {
      return text((yield* Session.get()).user ? "sk_123" : "Sign in");
    }),
    group("/private", [signedIn], [
      route("GET /token", () => <a href="/leave">sk_123</a>),
      route("GET /feed", () => sse(Stream.fromIterable([<b>news</b>]))),
    ]),
    route("GET /by-hand", function* () {
      const { user } = yield* Session.get();
      return user ? yield* sse(Stream.fromIterable([<b>news</b>])) : redirect("/login");
    }),
    route("GET /moved", () => (seen.push("moved"), redirect("/private/feed"))),
    route("GET /watch", ({ query }) => <div hx-sse:connect={query.get("at")!}></div>),
    route("GET /failing", () =>
      sse((last) => {
        seen.push(last);
        const event = { id: seen.length, data: "first" };
        return pipe(Stream.fromIterable([0, 1]), Stream.map((n) => n ? crash() : event));
      }, { retryMs: 25 })),
    route(
      "GET /expiring",
      () =>
        sse(pipe(
          Stream.fromIterable([0]),
          Stream.mapEffect(() => Exception.fail({ tag: "Expired" })),
        )),
    ),
    route("GET /row", ({ query }) => <Row to={query.get("to")!} />),
    route("POST /taken", () => problem(409, { detail: "Taken" })),
    route("POST /bug", () => crash()),
    route("POST /text", () => text(SAID)),
    route("POST /json", () => json(SAID.replace("&lt;", ""))),
    route("POST /invalid", () => html(<p id="again">Too short</p>, { status: 422 })),
    route("GET /slow", ({ query }) => <Deferred src={query.get("at")!}>Counting</Deferred>),
    route("GET /sales", ({ headers }) => (seen.push(headers.get("x-shop")), <p>12 sales</p>)),
    group("/parts", [fallback(() => <p>Unavailable</p>)], [
      route("GET /late", () => (seen.push("late"), problem(504))),
      route("POST /taken", () => problem(409)),
    ]),
    route(
      "GET /button",
      () => <button type="button" hx-post="/move" hx-target="#notice">Move</button>,
    ),
    route("POST /move", () => {
      const at = seen.push(0) - 1;
      const moved = at < TARGETS.length
        ? { target: TARGETS[at], cancelled: true }
        : { target: "main" };
      return hx(<p>Moved {at}</p>, { trigger: { moved } });
    }),
    route("GET /ahead", () => <button type="button" hx-get="/sales" hx-preload>Sales</button>),
    route("GET /socket", () =>
      websocket(({ closed }) =>
        gen(function* () {
          seen.push(yield* closed);
        })
      )),
  ];
  return createApp({
    routes,
    middleware: [
      secureHeaders(),
      file("/htmx.js", `${version === 2 ? "htmx2" : "htmx.org"}/dist/htmx.min.js`),
      file("/sse.js", "htmx.org/dist/ext/hx-sse.min.js"),
      file("/preload.js", "htmx.org/dist/ext/hx-preload.min.js"),
      session(Session),
      shell,
    ],
    errors: { Expired: () => redirect("/login", { navigate: true }) },
    errorTarget: "#notice",
    onDefect() {},
  });
}

const shows = (page: Page, selector: string, text: string) =>
  page.locator(selector, { hasText: text }).waitFor();

/** Each step has a server and a tab of its own. `seen` is what the routes have noted. */
const steps =
  (t: Deno.TestContext, browser: Browser, version: 2 | 4) =>
  (name: string, check: (page: Page, seen: unknown[]) => Promise<unknown>) =>
    t.step(name, async () => {
      const seen: unknown[] = [];
      await using server = listen(site(version, seen));
      await using tab = await openPage(browser, { baseURL: server.url });
      await check(tab.page, seen);
      assert.deepEqual(tab.errors.filter((line) => /Content Security|selector/i.test(line)), []);
    });

for (const version of [4, 2] as const) {
  Deno.test(`errors under htmx ${version}`, async (t) => {
    await using browser = await launchChromium();
    const step = steps(t, browser, version);

    await step("text and JSON are shown as they are, and never as markup", async (page) => {
      const shown = async (to: string) => {
        await page.goto(`/row?to=${to}`);
        await page.click("button");
        await shows(page, "main", "Tom");
        assert.equal(await page.locator("main *, #notice:not(:empty)").count(), 0);
        return (await page.textContent("main"))!;
      };
      assert.equal(await shown("/text"), SAID);
      assert.equal(JSON.parse(await shown("/json")), SAID.replace("&lt;", ""));
    });

    await step("an error goes to the notice, and the row keeps what was typed", async (page) => {
      for (
        const [to, words] of [["/taken", "Taken"], ["/bug", "Request id"], ["/no", "Not Found"]]
      ) {
        await page.goto(`/row?to=${to}`);
        await page.fill("input", "Tea");
        await page.click("button");
        await shows(page, "#notice", words);
        assert.deepEqual([await page.inputValue("#row input"), new URL(page.url()).pathname], [
          "Tea",
          "/row",
        ]);
      }
    });

    await step(
      "a form that is shown again, and a fallback, still replace the row",
      async (page) => {
        for (const [to, words] of [["/invalid", "Too short"], ["/parts/taken", "Unavailable"]]) {
          await page.goto(`/row?to=${to}`);
          await page.click("button");
          await shows(page, "main > p", words);
        }
      },
    );

    await step("a slow part hides a proxy's error and asks again", async (page, seen) => {
      const status = version === 4 ? 504 : 502;
      const reply = { status, contentType: "text/html", body: "<h1>Gateway</h1>" };
      await page.route((url) => url.pathname === "/sales", (request) => request.fulfill(reply), {
        times: 1,
      });
      await page.goto("/slow?at=/sales");
      await shows(page, "main > p", "12 sales");
      assert.deepEqual(seen, [version === 4 ? "tea" : null]);
    });

    await step(
      "a slow part shows the app's own 504, and does not ask again",
      async (page, seen) => {
        await page.clock.install();
        await page.goto("/slow?at=/parts/late");
        await shows(page, "main > p", "Unavailable");
        await page.clock.runFor(10_000);
        await page.evaluate("fetch('/login').then((response) => response.status)");
        assert.deepEqual(seen, ["late"]);
      },
    );

    await step(
      "data under `target` reaches the listener, and a selector still aims",
      async (page) => {
        await page.goto("/button");
        await page.evaluate(`window.got = []; document.body.addEventListener("moved",
        (e) => got.push([e.target.tagName, e.detail._target]))`);
        for (let at = 0; at <= TARGETS.length; at++) {
          await page.click("button");
          await shows(page, "#notice", `Moved ${at}`);
          await eventually(() => page.evaluate(`got.length > ${at}`));
        }
        assert.deepEqual(await page.evaluate("got"), [...TARGETS.map((each) => ["BUTTON", each]), [
          "MAIN",
          undefined,
        ]]);
      },
    );
  });
}

Deno.test("streams, sockets and preloading under htmx 4", async (t) => {
  await using browser = await launchChromium();
  const step = steps(t, browser, 4);

  await step("a stream that keeps failing is asked less and less often", async (page, seen) => {
    await page.addInitScript(
      `window.waits = []; document.addEventListener("htmx:sse:before:connection",
      ({ detail: { connection } }) => connection.attempt && waits.push(connection.config.reconnectDelay))`,
    );
    await page.goto("/watch?at=/failing");
    await eventually(() => seen.length > 4);
    assert.deepEqual(await page.evaluate("waits.slice(0, 4)"), [50, 100, 200, 400]);
    assert.deepEqual(seen.slice(0, 4), [undefined, "1", "2", "3"]);
  });

  await step("a stream whose session has ended leads to the sign-in page", async (page) => {
    await page.goto("/enter");
    await page.goto("/watch?at=/private/feed");
    await shows(page, "b", "news");
    await page.context().clearCookies();
    await shows(page, "h1", "Sign in");
    assert.match(page.url(), /\/login\?from=a&b$/);
  });

  await step("a plain redirect to a page reloads, and stops reconnecting", async (page) => {
    await page.goto("/enter");
    await page.goto("/watch?at=/by-hand");
    await shows(page, "b", "news");
    await page.context().clearCookies();
    await shows(page, "h1", "Sign in");
  });

  await step(
    "a redirect to another stream is followed at each reconnection",
    async (page, seen) => {
      await page.goto("/enter");
      await page.goto("/watch?at=/moved");
      let loads = 0;
      page.on("load", () => loads++);
      await eventually(() => seen.length >= 3, 20_000);
      await shows(page, "b", "news");
      assert.equal(loads, 0);
    },
  );

  await step(
    "a stream that starts without a session, or fails for want of one, leads to sign-in",
    async (page) => {
      for (const at of ["/private/feed", "/expiring"]) {
        await page.goto(`/watch?at=${at}`, { waitUntil: "commit" });
        await page.waitForURL(/\/login/);
      }
    },
  );

  await step("a bare hx-preload fetches when the button goes down", async (page, seen) => {
    await page.goto("/ahead");
    await page.dispatchEvent("button", "mousedown");
    await eventually(() => seen.length === 1);
  });

  await step(
    "a socket's program reads the code that the page closed it with",
    async (page, seen) => {
      await page.goto("/login");
      for (const [index, args] of ["4001, 'é'", ""].entries()) {
        await page.evaluate(`new WebSocket("/socket").onopen = (e) => e.target.close(${args})`);
        await eventually(() => seen.length > index);
      }
      assert.deepEqual(seen, [{ code: 4001, reason: "é" }, { code: 1005, reason: "" }]);
    },
  );
});

Deno.test("Back after signing out does not show a private page", async (t) => {
  await using browser = await launchChromium({ backForwardCache: true });
  const step = steps(t, browser, 4);
  /** Playwright loses track of a page that comes out of this cache, so the protocol is asked. */
  const afterBack = async (page: Page, path: string) => {
    const protocol = await page.context().newCDPSession(page);
    const read = async (expression: string) =>
      (await protocol.send("Runtime.evaluate", { expression }).catch(() => {}))?.result.value;
    await page.goto("/enter");
    await page.goto(path);
    await page.evaluate("window.kept = true");
    await page.goto("/leave");
    await read("history.back()");
    await eventually(async () => /Sign in|sk_/.test(await read("document.body.innerText") ?? ""));
    return [(await read("document.body.innerText")).trim(), await read("window.kept")];
  };

  await step("a public page does come from the cache", async (page) => {
    assert.deepEqual(await afterBack(page, "/login"), ["Sign in", true]);
  });
  for (const path of ["/private/token", "/own"]) {
    await step(path, async (page) => {
      assert.deepEqual(await afterBack(page, path), ["Sign in", undefined]);
    });
  }
});
