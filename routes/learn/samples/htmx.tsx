import { Async, gen } from "@typelang/core";
import { browserScript, staticFiles } from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import { createApp, type Html, hx, type InvalidInput, layout, route } from "@typelang/core/server";

const hours = route("GET /hours", () => <p>Nine to five</p>);

const page = layout(({ content }) => (
  <html lang="en">
    <head>
      <script src="/htmx.js"></script>
    </head>
    <body>{content}</body>
  </html>
));

const htmxFile = staticFiles({
  prefix: "/htmx.js",
  root: import.meta.resolve("htmx.org/dist/htmx.min.js"),
});

const app = createApp({ routes: [hours], middleware: [htmxFile, browserScript(), page] });

const ask = (headers: Record<string, string>) =>
  Async.await(() =>
    app.fetch(new Request("http://localhost/hours", { headers })).then((reply) => reply.text())
  );

export const bothWays = gen(function* () {
  return { browser: yield* ask({}), htmx: yield* ask({ "hx-request": "true" }) };
});

const TEAS = ["Assam", "Darjeeling", "Earl Grey", "Oolong", "Rooibos", "Sencha"];

export const teas = route("GET /learn/htmx/teas", ({ query }) => {
  const typed = (query.get("name") ?? "").trim().toLowerCase();
  const found = TEAS.filter((tea) => tea.toLowerCase().includes(typed));
  return <p>{found.join(", ") || "We have no such tea."}</p>;
});

export const TeaSearch = () => (
  <form action={teas.href()} hx-get={teas.href()} hx-trigger="input, submit" hx-target="#teas">
    <label>
      Find a tea <input name="name" autocomplete="off" />
    </label>
    <div id="teas" aria-live="polite">{TEAS.join(", ")}</div>
  </form>
);

const Reader = Schema.Struct({
  email: Schema.String.check(Schema.email({ message: "Enter one like ada@example.com" })),
});

export const Subscribe = ({ sent }: { sent?: InvalidInput }): Html => (
  <form method="post" action={subscribe.href()} hx-post={subscribe.href()} hx-swap="outerHTML">
    <label>
      Email <input id="email" name="email" value={sent?.value("email")} />
    </label>
    <button type="submit">Subscribe</button>
    {sent && <p role="alert">{sent.error("email")}</p>}
  </form>
);

export const subscribe = route(
  "POST /learn/htmx/subscribe",
  { body: Reader, invalid: (sent) => <Subscribe sent={sent} /> },
  ({ body }) => <p role="status">Thank you, {body.email}. This demo keeps nothing.</p>,
);

export const brew = route("POST /learn/htmx/brew", function* () {
  yield* Async.sleep(300);
  return hx(<p>Your tea is ready.</p>, {
    updates: [{ target: "#cups", swap: "beforeend", content: <li>A cup of Assam</li> }],
  });
});

export const Kettle = () => (
  <form method="post" action={brew.href()} hx-post={brew.href()} hx-target="#kettle">
    <button type="submit">Brew</button>
    <div id="kettle" aria-live="polite"></div>
    <ol id="cups"></ol>
  </form>
);
