/** One small site that uses all of the server's htmx features, under a strict CSP. */
import { pipe, Stream } from "@typelang/core";
import { secureHeaders, staticFiles } from "@typelang/core/middleware";
import {
  type App,
  createApp,
  Deferred,
  empty,
  fallback,
  group,
  html,
  hx,
  layout,
  redirect,
  route,
  sse,
  websocket,
} from "@typelang/core/server";
import { crash } from "../support/apps.ts";

/** What docs/htmx.md tells users of htmx 2 to set. */
export const HTMX_2_CONFIG = JSON.stringify({
  includeIndicatorStyles: false,
  historyCacheSize: 0,
  responseHandling: [{ code: "204", swap: false }, { code: "502", swap: false, error: true }, {
    code: "...",
    swap: true,
  }],
});

const Button = ({ id }: { id: string }) => (
  <button type="button" id={id} hx-post={`/${id}`} hx-target="#out">{id}</button>
);

const updates = [
  { target: "#count", content: "<3" },
  {
    target: "#rows",
    swap: "beforeend",
    content: (
      <tr>
        <td>two</td>
      </tr>
    ),
  },
  {
    target: "#first",
    swap: "outerHTML",
    content: (
      <tr id="new">
        <td>one</td>
      </tr>
    ),
  },
  { target: "#old", swap: "delete" },
] as const;

const routes = [
  route("GET /", () =>
    html(
      <>
        {["updates", "only", "headers", "located", "login", "missing", "bug"].map((id) => (
          <Button id={id} />
        ))}
        <a id="part" href="/about" hx-get="/about" hx-target="#out" hx-push-url>part</a>
        <a id="boost" href="/about" hx-boost>boost</a>
        <div id="out">start</div>
        <div id="é"></div>
        <p id="count">0</p>
        <p id="old">old</p>
        <table>
          <tbody id="rows">
            <tr id="first">
              <td>zero</td>
            </tr>
          </tbody>
        </table>
      </>,
      { title: "Home" },
    )),
  route("GET /about", () => html(<h1>About</h1>, { title: "About & us" })),
  route("POST /updates", () => hx(<b>main</b>, { updates })),
  route("POST /only", () => hx(empty(), { updates })),
  route("POST /headers", () =>
    hx(
      <>
        <i>dropped</i>
        <b>kept</b>
      </>,
      {
        retarget: "#é",
        reswap: "beforeend",
        reselect: "b",
        replaceUrl: "/é",
        trigger: { toast: { text: "crème 😀" } },
      },
    )),
  route("POST /located", () => hx(empty(), { location: { path: "/about", target: "#out" } })),
  route("POST /login", () => redirect("/about", { navigate: true })),
  route("POST /bug", () => crash()),

  route("GET /slow", () => (
    <>
      <div id="good">
        <Deferred src="/parts/good" link="Show sales">Counting</Deferred>
      </div>
      <div id="bad">
        <Deferred src="/parts/bad">Counting</Deferred>
      </div>
    </>
  )),
  group("/parts", [fallback(() => <p>Unavailable</p>)], [
    route("GET /good", () => <p>12 sales</p>),
    route("GET /bad", () => crash()),
  ]),

  route("GET /live", () => (
    <>
      <div id="feed" hx-sse:connect="/feed" hx-sse:close="done" hx-swap="beforeend"></div>
      <p id="count">0</p>
    </>
  )),
  route("GET /feed", () =>
    sse(
      (last) =>
        // The first connection breaks after one event, so the rest comes only by Last-Event-ID.
        last === undefined
          ? pipe(
            Stream.fromIterable([1, 2]),
            Stream.map((n) => n > 1 ? crash() : { id: "é 1", data: "<i>\n" }),
          )
          : Stream.fromIterable([<b>{last}</b>, <hx-partial hx-target="#count">2</hx-partial>]),
      { closeEvent: "done", retryMs: 10 },
    )),
  route(
    "GET /socket",
    () => websocket(({ messages, send }) => pipe(messages, Stream.runForEach(send))),
  ),
];

export function site(version: 2 | 4): App {
  const file = (prefix: string, name: string) =>
    staticFiles({ prefix, root: import.meta.resolve(name) });
  const shell = layout(({ content, title = "Site" }) => (
    <html lang="en">
      <head>
        <title>{title}</title>
        <link rel="icon" href="data:," />
        {version === 2 && <meta name="htmx-config" content={HTMX_2_CONFIG} />}
        <script src="/htmx.js"></script>
        {version === 4 && <script src="/sse.js"></script>}
      </head>
      <body>
        <nav>Menu</nav>
        <main>{content}</main>
      </body>
    </html>
  ));
  return createApp({
    routes,
    middleware: [
      secureHeaders(),
      file("/htmx.js", `${version === 2 ? "htmx2" : "htmx.org"}/dist/htmx.min.js`),
      file("/sse.js", "htmx.org/dist/ext/hx-sse.min.js"),
      shell,
    ],
    onDefect() {},
  });
}
