import assert from "node:assert/strict";
import { authenticate } from "@typelang/core/middleware";
import { inspector, recorder, type Recording, recordings, replay } from "@typelang/core/replay";
import { createApp, group, hx, json, mount, redirect, route, text } from "@typelang/core/server";
import { answer, call, everyone, PARTIAL } from "../support/apps.ts";
import { ask, listen } from "../support/wire.ts";

const where = (response: Response) => `${response.status} ${response.headers.get("location")}`;

Deno.test("under a base path, routes match, link and see their path without it", async () => {
  const home = route("GET /", () => text("home"));
  const item = route("GET /items/:id", ({ path, url, route }) => json([path, url.href, route]));
  const old = mount("/old", ({ url }) => new Response(url));
  const app = createApp({ basePath: "/ü/shop/", routes: [home, item, old] });
  assert.deepEqual([home.href(), item.href({ id: 1 })], ["/%C3%BC/shop", "/%C3%BC/shop/items/1"]);
  for (const path of ["/ü/shop", "/ü/shop/"]) {
    assert.equal(await answer(app, `GET ${path}`), "200 home");
  }
  assert.deepEqual(await (await call(app, "GET /ü/shop/items/1?a")).json(), [
    "/items/1",
    "http://localhost/%C3%BC/shop/items/1?a",
    "/items/:id",
  ]);
  assert.equal(await answer(app, "GET /ü/shop/old/a"), "200 http://localhost/a");
  for (const path of ["/", "/items/1", "/ü/shopping", "/ü/shop//items/1"]) {
    assert.equal((await call(app, `GET ${path}`)).status, 404, path);
  }
  for (const basePath of ["shop", "/:shop", "//shop"]) {
    assert.throws(() => createApp({ basePath, routes: [] }), TypeError);
  }
});

Deno.test("redirects and htmx's addresses get the base path, once", async () => {
  const go = route("GET /go", ({ query }) => redirect(query.get("to")!));
  const app = createApp({
    basePath: "/shop",
    routes: [
      go,
      route(
        "GET /hx",
        () =>
          hx(<p />, { pushUrl: "/a", replaceUrl: false, location: { target: "#x", path: "/b" } }),
      ),
      route("POST /raw", () => new Response(null, { status: 201, headers: { location: "/1" } })),
      group("", [authenticate({ identify: () => undefined, otherwise: "/login" })], [
        route("GET /me", () => text("")),
      ]),
    ],
  });
  const sent = {
    "/": "/shop/",
    "/cart?a=/b": "/shop/cart?a=/b",
    "/shopping": "/shop/shopping",
    "/shop?a": "/shop?a",
    "/shop/go": "/shop/go",
    "next": "next",
    "//example.test/a": "//example.test/a",
    "https://example.test/a": "https://example.test/a",
  };
  for (const [to, location] of Object.entries(sent)) {
    assert.equal(where(await call(app, `GET ${go.href({}, { to })}`)), `302 ${location}`);
  }
  const { headers } = await call(app, "GET /shop/hx", PARTIAL);
  assert.deepEqual(
    ["hx-push-url", "hx-replace-url", "hx-location"].map((name) => headers.get(name)),
    ["/shop/a", "false", '{"target":"#x","path":"/shop/b"}'],
  );
  assert.equal(where(await call(app, "POST /shop/raw")), "201 /shop/1");
  assert.equal(where(await call(app, "GET /shop/me")), "302 /shop/login");
  const asked = await call(app, "GET /shop/me", PARTIAL);
  assert.equal(asked.headers.get("hx-redirect"), "/shop/login");
});

Deno.test("a mounted app with a base path gets the prefix, and its recordings replay", async () => {
  const kept: Recording[] = [];
  const shop = createApp({
    basePath: "/shop",
    routes: [route("GET /a", () => redirect("/b"))],
    middleware: [recorder({ save: (recording) => kept.push(recording), when: () => true })],
  });
  for (const handler of [shop, shop.fetch, shop.with()]) {
    const outer = createApp({ routes: [mount("/shop", handler)] });
    assert.equal(where(await call(outer, "GET /shop/a")), "302 /shop/b");
  }
  assert.equal(where((await replay(shop, kept[0])).response), "302 /shop/b");
});

Deno.test("the inspector links below the base path and below a mount", async () => {
  const routes = () => [inspector({ recordings: recordings.store(), auth: [everyone] })];
  const mounted = [mount("/shop", createApp({ routes: routes() }))];
  for (const options of [{ basePath: "/shop", routes: routes() }, { routes: mounted }]) {
    await using server = listen(createApp(options));
    const { body } = await ask(server, "GET /shop/_inspector");
    assert.match(body, /href="\/shop\/_inspector\/style.css"/);
  }
});

const slashes = (basePath?: string) =>
  createApp({
    basePath,
    trailingSlash: "redirect",
    routes: ["POST /a", "GET /b/", "GET /c", "GET /c/", "GET /:one", "GET /:one/:two/x"].map((
      line,
    ) => route(line as "GET /", () => text("here"))),
  });

Deno.test("a trailing slash is dropped or added where that leads to a route", async () => {
  const app = slashes();
  assert.equal(where(await call(app, "POST /a/?x=%20&y")), "308 /a?x=%20&y");
  assert.equal(where(await call(app, "GET /é/")), "301 /%C3%A9");
  assert.equal(await answer(app, "GET /c/"), "200 here");
  assert.equal(where(await call(app, "GET /no/where/")), "404 null");
  const adding = createApp({
    trailingSlash: "redirect",
    routes: [route("GET /b/", () => text(""))],
  });
  assert.equal(where(await call(adding, "HEAD /b")), "301 /b/");
  assert.equal(where(await call(slashes("/shop"), "GET /shop/shop/")), "301 /shop/shop");
  const outer = createApp({ routes: [mount("/:tenant", app)] });
  assert.equal(where(await call(outer, "GET /t/x/")), "301 /t/x");
  assert.throws(() => createApp({ routes: [], trailingSlash: true as never }), /"strict" or/);
});

Deno.test("a trailing slash's redirect never leaves the host", async () => {
  const paths = [
    "//e.test/",
    "//e.test/x/",
    "/\\e.test/",
    "/%5Ce.test/",
    "/%2Fe.test/",
    "/%09/e/x/",
  ];
  for (const app of [slashes(), createApp({ routes: [mount("/", slashes())] })]) {
    await using server = listen(app);
    const statuses = [];
    for (const path of paths) {
      const { status, headers } = await ask(server, `GET ${path}`);
      statuses.push(status);
      assert.equal(new URL(headers.get("location") ?? "", server.url).origin, server.url, path);
    }
    assert.deepEqual(statuses, [404, 404, 400, 301, 301, 301]);
  }
});

Deno.test("a redirect to a route that begins like the base path gets the base, and its href once", async () => {
  const item = route("GET /shop/:id", () => text(""));
  const cart = route("GET /cart", () => text(""));
  const go = route("GET /go", ({ query }) => redirect(query.get("to")!));
  for (const rest of [[], [route("GET /*rest", () => text(""))]]) {
    const app = createApp({ basePath: "/shop", routes: [item, cart, go, ...rest] });
    const sent = {
      "/shop/7?a": "/shop/shop/7?a",
      [item.href({ id: 7 })]: "/shop/shop/7",
      [cart.href()]: "/shop/cart",
      "/shop/css/a.css": "/shop/css/a.css",
    };
    for (const [to, location] of Object.entries(sent)) {
      assert.equal(where(await call(app, `GET ${go.href({}, { to })}`)), `302 ${location}`);
    }
  }
});
