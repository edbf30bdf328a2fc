/** A small app with one of each thing that the browser script looks after. */
import { Console, pipe, Stream } from "@typelang/core";
import {
  authenticate,
  browserScript,
  defineSession,
  idempotent,
  secureHeaders,
  session,
  staticFiles,
} from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import {
  createApp,
  group,
  html,
  layout,
  problem,
  redirect,
  route,
  sse,
} from "@typelang/core/server";
import { Store } from "@typelang/core/store";

const Session = defineSession<{ name: string }>();
const Note = Schema.Struct({ text: Schema.String });

const fromHtmx = (prefix: string, file: string) =>
  staticFiles({ prefix, root: import.meta.resolve(`htmx.org/dist/${file}`) });

const shell = layout(({ content }) => (
  <html lang="en">
    <head>
      <link rel="icon" href="data:," />
      <script src="/htmx.js"></script>
      <script src="/hx-sse.js"></script>
    </head>
    <body>{content}</body>
  </html>
));

function* name() {
  return (yield* Session.get()).name;
}

export function scriptApp({ deduplicates = true, namesUser = true } = {}) {
  const saved: string[] = [];
  const state = { unavailable: 0 };
  const NoteForm = () => (
    <form id="note" hx-post={save.href()} hx-swap="outerHTML">
      <input id="text" name="text" aria-label="Note" />
      <button type="submit">Save</button>
      <output>{saved.length} saved</output>
    </form>
  );
  const keep = function* (text: string) {
    yield* Store.increment("writes");
    saved.push(`${yield* name()}: ${text}`);
  };
  const save: ReturnType<typeof route> = route("POST /notes", { body: Note }, function* ({ body }) {
    if (body.text === "wrong") return problem(409, { detail: "That will not do." });
    if (state.unavailable-- > 0) return problem(503, { detail: "Closed for now." });
    yield* keep(body.text);
    return <NoteForm />;
  }) as never;

  const home = route("GET /", function* () {
    return (
      <>
        <h1>{yield* name()}</h1>
        <NoteForm />
        <form method="post" action="/plain">
          <input name="text" aria-label="Plain note" />
          <button type="submit">Send</button>
        </form>
        <form hx-post="/plain" hx-encoding="multipart/form-data" hx-swap="none">
          <input type="hidden" name="text" value="multipart" />
          <button type="submit">Upload</button>
        </form>
        {["a", "b", "c"].map((word) => (
          <button type="button" hx-get={`/echo/${word}`} hx-target="#word">Show {word}</button>
        ))}
        <input name="q" aria-label="Find" hx-get="/find" hx-trigger="input" hx-target="#word" />
        <p id="word"></p>
        <button type="button" hx-post="/count" hx-target="#word" data-each-press>Plus</button>
      </>
    );
  });
  const inside = [
    home,
    save,
    route("POST /plain", { body: Note }, function* ({ body }) {
      yield* keep(body.text);
      return redirect("/");
    }),
    route("POST /count", function* () {
      return <b>{(yield* Store.increment("count")).count}</b>;
    }),
    route("GET /echo/:word", ({ params }) => <b>{params.word}</b>),
    route("GET /find", ({ query }) => <b>{query.get("q")}</b>),
    route("GET /live", () => <p hx-sse:connect="/events">Waiting</p>),
    route("GET /events", () => sse(pipe(Stream.ticks(50), Stream.map(() => <b>Live</b>)))),
  ];

  const app = createApp({
    routes: [
      route("GET /enter", () => html(<h1>Who are you?</h1>)),
      route("GET /enter/:name", function* ({ params }) {
        yield* Session.login({ name: params.name });
        return redirect("/");
      }),
      group("", [authenticate({ identify: name, otherwise: "/enter" })], inside),
    ],
    middleware: [
      secureHeaders(),
      fromHtmx("/htmx.js", "htmx.min.js"),
      fromHtmx("/hx-sse.js", "ext/hx-sse.min.js"),
      session(Session),
      namesUser ? browserScript({ user: name }) : browserScript(),
      shell,
      ...deduplicates ? [idempotent()] : [],
    ],
    handlers: [Console.to(() => {})],
  });
  return { app, saved, state };
}
