/** The app under load: every kind of route, behind the real middleware. */
import { Async, Console, Exception, gen, par, pipe, Resource, seq, Stream } from "@typelang/core";
import {
  bearerAuth,
  cors,
  csrf,
  defineSession,
  logger,
  rateLimit,
  requestId,
  secureHeaders,
  session,
  staticFiles,
  timeout,
} from "@typelang/core/middleware";
import { Schema } from "@typelang/core/schema";
import {
  type App,
  createApp,
  group,
  html,
  json,
  layout,
  middleware,
  mount,
  problem,
  route,
  sse,
  text,
  websocket,
} from "@typelang/core/server";
import { Store } from "@typelang/core/store";

/** What the server saw. Of `surprises`, the defects that no route planned, only a few are kept. */
export const tally = { opened: 0, closed: 0, surprises: [] as unknown[] };

class Planned extends Error {}

const scope = Resource.acquire(() => tally.opened++, () => tally.closed++);

/** Some requests hold nothing, since those take a shorter way through the server. */
const counted = middleware(({ query }, next) =>
  query.has("bare") ? next : seq().do(() => scope).return(() => next)
);

const Session = defineSession<{ visits: number }>();
const Note = Schema.Struct({ title: Schema.String.check(Schema.minLength(1)), n: Schema.Number });
const after = (ms: number) =>
  seq().do(() => scope).do(() => Async.sleep(ms)).return(() => text("ok"));
const events = (ms: number, count: number) =>
  sse(
    Stream.defer(() =>
      seq().do(() => scope).return(() =>
        pipe(Stream.ticks(ms), Stream.take(count), Stream.map(String))
      )
    ),
  );

const routes = [
  route("GET /", () => text("ok")),
  route(
    "GET /users/:id",
    ({ params }) =>
      params.id === "0"
        ? Exception.fail({ tag: "NoUser" })
        : html(<p>{params.id}</p>, { title: "User" }),
  ),
  route("GET /race", () => par.race([after(1), after(1e9)])),
  route("GET /forever", () => after(1e9)),
  group("/hurried", [timeout(2)], [route("GET /", () => after(1e9))]),
  route("GET /defect", (): Response => {
    throw new Planned();
  }),
  route("POST /notes", { body: Note }, ({ body }) => json(body, { status: 201 })),
  route("GET /events", () => events(0, 3)),
  route("GET /feed", () => events(1e9, 1)),
  route(
    "GET /socket",
    () =>
      websocket(({ messages, send }) =>
        seq().do(() => scope).return(() => pipe(messages, Stream.runForEach(send)))
      ),
  ),
  group("/admin", [bearerAuth({ token: "soak-token" })], [route("GET /", () => text("ok"))]),
  group("/visit", [session(Session)], [
    route("POST /", () =>
      gen(function* () {
        yield* Session.modify(({ visits = 0 }) => ({ visits: visits + 1 }));
        return text("ok");
      })),
  ]),
  mount("/mounted", (request) => Promise.resolve(new Response(request.url))),
];

export const app: App = createApp({
  routes,
  middleware: [
    counted,
    logger({ format: "json" }),
    requestId(),
    secureHeaders(),
    cors({ origins: ["https://app.example"] }),
    layout(({ content, title }) => <html title={title}>{content}</html>),
    csrf(),
    rateLimit({ limit: 1e6, windowMs: 60_000 }),
    staticFiles({ prefix: "/static", root: new URL(".", import.meta.url) }),
  ],
  // The store is small enough to fill during the warm-up, so any later growth is a leak.
  handlers: [
    Console.to(() => {}),
    Store.memory({ maxEntries: 2_000 }),
  ],
  errors: { NoUser: () => problem(404) },
  onDefect(error) {
    if (!(error instanceof Planned) && tally.surprises.length < 10) tally.surprises.push(error);
  },
  trustedProxies: 1,
});
