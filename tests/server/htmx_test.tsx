import assert from "node:assert/strict";
import * as fc from "fast-check";
import { seq, State } from "@typelang/core";
import {
  bytes,
  createApp,
  Deferred,
  empty,
  fallback,
  group,
  html,
  hx,
  json,
  layout,
  problem,
  raw,
  route,
  text,
} from "@typelang/core/server";
import { answer, call, crash, defects, PARTIAL } from "../support/apps.ts";

const HTMX_2 = { "hx-request": "true" };
const shell = layout(({ content, title = "Site", context }) => (
  <html data-path={context.path} data-title={title}>{content}</html>
));
const side = layout(({ content }) =>
  seq().let(() => State.get<string>()).return((name) => <nav id={name}>{content}</nav>)
);
const titled = route("GET /", () => html(<p>hi</p>, { title: "A & B" }));
const page = (path: string, title: string, content: string) =>
  `<!doctype html><html data-path="${path}" data-title="${title}">${content}</html>`;

Deno.test("one URL gives the page or the fragment, and varies on what chose", async () => {
  const app = createApp({ routes: [titled], middleware: [shell] });
  const whole = [
    {},
    { ...PARTIAL, "hx-request-type": "full" },
    { ...HTMX_2, "hx-boosted": "true" },
    { ...HTMX_2, "hx-history-restore-request": "true" },
    { "hx-history-restore-request": "true", "hx-request-type": "full" },
  ] as Record<string, string>[];
  for (const headers of [...whole, PARTIAL, HTMX_2]) {
    const response = await call(app, "GET /", headers);
    assert.equal(
      await response.text(),
      whole.includes(headers)
        ? page("/", "A &amp; B", "<p>hi</p>")
        : "<title>A &amp; B</title><p>hi</p>",
    );
    const vary = response.headers.get("vary")!.toLowerCase().split(", ");
    for (const name of Object.keys(headers)) assert.ok(vary.includes(name), name);
  }
});

Deno.test("layouts nest, may be programs, and give one doctype or one title", async () => {
  const routes = [group("/in", [side], [titled, route("GET /no", () => problem(403))])];
  // @ts-expect-error: the inner layout needs State
  createApp({ routes, middleware: [shell] });
  const app = createApp({ routes, middleware: [shell], handlers: [State.with("n")] });
  assert.equal(
    await answer(app, "GET /in"),
    `200 ${page("/in", "A &amp; B", '<nav id="n"><p>hi</p></nav>')}`,
  );
  assert.equal(await answer(app, "GET /in", PARTIAL), "200 <title>A &amp; B</title><p>hi</p>");
  assert.match(
    await answer(app, "GET /in/no", { accept: "text/html" }),
    /^403 <!doctype.*"Forbidden"><nav/,
  );
  // @ts-expect-error: a layout gives JSX
  layout(() => "text");
});

Deno.test("error pages get the layout, and error fragments do not rename the page", async () => {
  const app = createApp({
    routes: [],
    middleware: [shell],
    errorPage: ({ status }) => <b>{status}</b>,
  });
  assert.equal(
    await answer(app, "GET /x", { accept: "text/html" }),
    `404 ${page("/x", "Not Found", "<b>404</b>")}`,
  );
  assert.equal(await answer(app, "GET /x", PARTIAL), "404 <b>404</b>");
  assert.match(await answer(app, "GET /x"), /^404 \{/);
});

Deno.test("a layout leaves alone what is not a fragment of HTML", async () => {
  const svg = { headers: { "content-type": "image/svg+xml" } };
  const app = createApp({
    routes: [
      route("GET /json", () => json(1)),
      route("GET /svg", () => html(<svg></svg>, svg)),
      route("GET /own", () => <html></html>),
      route("GET /raw", () => raw("<!DOCTYPE html><p>")),
      route(
        "GET /response",
        () => new Response("<p>", { headers: { "content-type": "text/html" } }),
      ),
    ],
    middleware: [shell, shell],
  });
  const expected = {
    json: "1",
    svg: "<svg></svg>",
    own: "<!doctype html><html></html>",
    raw: "<!DOCTYPE html><p>",
    response: "<p>",
  };
  for (const [path, body] of Object.entries(expected)) {
    assert.equal(await answer(app, `GET /${path}`), `200 ${body}`);
  }
  assert.equal((await call(app, "GET /json")).headers.get("vary"), null);
});

Deno.test("a layout that throws is a 500, logged once", async () => {
  const { seen, options } = defects();
  const app = createApp({
    routes: [titled],
    middleware: [shell, layout(() => crash())],
    ...options,
  });
  assert.match(await answer(app, "GET /", { accept: "text/html" }), /^500 <!doctype/);
  assert.deepEqual(seen, ["crashed"]);
});

Deno.test("the request's htmx headers read the same under htmx 2 and 4", async () => {
  const app = createApp({
    routes: [route("GET /", ({ htmx }) => json([htmx.target, htmx.source]))],
  });
  const four = { ...PARTIAL, "hx-target": "div#%C3%A9", "hx-source": "button" };
  assert.equal(await answer(app, "GET /", four), '200 ["é",null]');
  assert.equal(
    await answer(app, "GET /", { ...HTMX_2, "hx-target": "a", "hx-trigger": "b" }),
    '200 ["a","b"]',
  );
});

Deno.test("hx writes each response header in ASCII", () => {
  const reply = hx(empty(), {
    retarget: "#é p",
    reswap: "beforeend scroll:bottom",
    reselect: "main",
    pushUrl: "/é",
    replaceUrl: false,
    refresh: true,
    location: { path: "/a b", target: "#é" },
  });
  const names = [
    "retarget",
    "reswap",
    "reselect",
    "push-url",
    "replace-url",
    "refresh",
    "location",
  ];
  assert.deepEqual(names.map((name) => reply.header(`hx-${name}`)), [
    "#\\e9  p",
    "beforeend scroll:bottom",
    "main",
    "/%C3%A9",
    "false",
    "true",
    '{"path":"/a%20b","target":"#\\u00e9"}',
  ]);
  assert.equal(reply.header("hx-trigger"), null);
  for (const location of ["js:alert(1)", "javascript:alert(1)"]) {
    assert.throws(() => hx(empty(), { location }), /run as code/);
  }
  // @ts-expect-error: no such swap
  hx(empty(), { reswap: "innerHtml" });
});

Deno.test("any event detail survives its header, and events add up", async () => {
  await fc.assert(
    fc.asyncProperty(fc.string({ unit: "binary" }), (text) => {
      const first = hx(empty({ headers: { "hx-trigger": "a, b" } }), { trigger: ["c"] });
      const header = hx(first, { trigger: { toast: { text } } }).header("hx-trigger")!;
      assert.match(header, /^[ -~]+$/);
      assert.deepEqual(JSON.parse(header), { a: {}, b: {}, c: {}, toast: { text } });
      return Promise.resolve();
    }),
    { seed: 9 },
  );
});

Deno.test("updates go only with a fragment, escaped, in the form that the client knows", async () => {
  const updates = [{ target: '[a="b"]', content: "<" }];
  const { seen, options } = defects();
  const app = createApp({
    routes: [
      route("GET /", () => hx(<p></p>, { updates })),
      route("GET /only", () => hx(empty(), { updates })),
      route("GET /json", () => hx(json("<b>"), { updates })),
      route("GET /text", () => hx(text("<b>"), { updates })),
      route("GET /bytes", () => hx(bytes(new Uint8Array(1)), { updates })),
    ],
    ...options,
  });
  const partial = '<hx-partial hx-target="[a=&quot;b&quot;]" hx-swap="innerHTML">&lt;</hx-partial>';
  assert.equal(await answer(app, "GET /"), "200 <p></p>");
  assert.equal(await answer(app, "GET /", PARTIAL), `200 <p></p>${partial}`);
  assert.match(
    await answer(app, "GET /", HTMX_2),
    /hx-swap-oob="innerHTML:\[a=&quot;b&quot;\]">&lt;</,
  );
  assert.deepEqual([await answer(app, "GET /only"), await answer(app, "GET /only", PARTIAL)], [
    "204 ",
    `200 ${partial}`,
  ]);
  assert.equal(await answer(app, "GET /json", PARTIAL), `200 "\\u003cb>"${partial}`);
  assert.equal(await answer(app, "GET /text", PARTIAL), `200 &lt;b>${partial}`);
  await answer(app, "GET /bytes", PARTIAL);
  assert.match(seen.join(), /^Cannot add updates to bytes/);
});

Deno.test("a fallback replaces only errors, and only in fragments", async () => {
  const parts = group("", [fallback(({ status }) => <i>{status}</i>)], [
    route("GET /ok", () => <b>ok</b>),
    route("GET /bug", () => crash()),
  ]);
  const app = createApp({ routes: [parts], onDefect() {} });
  assert.equal(await answer(app, "GET /ok", PARTIAL), "200 <b>ok</b>");
  assert.equal(await answer(app, "GET /bug", PARTIAL), "500 <i>500</i>");
  assert.match(await answer(app, "GET /bug", { accept: "text/html" }), /^500 <div class="problem"/);
});

Deno.test("Deferred keeps its address and its placeholder as text", () => {
  const { markup } = <Deferred src="javascript:alert(1)">{"<"}</Deferred>;
  assert.doesNotMatch(markup, /javascript:/);
  assert.match(markup, />&lt;<noscript>/);
});

Deno.test("a reply varies by the target, the source or the address only if it read them", async () => {
  const echo = route(
    "GET /:part",
    ({ htmx, params }) => <p>{`${htmx[params.part as "target"]}`}</p>,
  );
  const app = createApp({ routes: [echo] });
  const added = async (part: string) =>
    (await call(app, `GET /${part}`, PARTIAL)).headers.get("vary")!.split(", ").slice(4);
  assert.deepEqual(
    await Promise.all(["partial", "target", "source", "currentUrl"].map(added)),
    [[], ["HX-Target"], ["HX-Source", "HX-Trigger"], ["HX-Current-URL"]],
  );
});
