/** What must not compile. Each directive holds words that the compiler's message has to contain. */
import {
  defineInterface,
  Exception,
  fallible,
  ok,
  op,
  pipe,
  provide,
  seq,
  State,
  Stream,
} from "@typelang/core";
import {
  bearerAuth,
  csrf,
  defineSession,
  Identity,
  logger,
  session,
} from "@typelang/core/middleware";
import { job, Jobs, workflow } from "@typelang/core/jobs";
import { Sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { createApp, group, json, middleware, route, sse, text } from "@typelang/core/server";

const Users = defineInterface("Users", {
  find: fallible<(id: string) => string, { tag: "NotFound" }>(),
});
const Mail = defineInterface("Mail", { send: op<() => void>() });
const users = Users.handler({ find: (id) => ok(id) });
const errors = { NotFound: () => text("") };
const show = route(
  "GET /:id",
  ({ params }) => seq().let(() => Users.find(params.id)).return((name) => text(name)),
);
const me = route("GET /", () => seq().let(() => Identity.get<string>()).return((me) => text(me)));
const count = route("GET /", () => seq().let(() => State.get<number>()).return((n) => json(n)));
const mailing = middleware((_, next) => seq().do(() => Mail.send()).return(() => next));
const names = route(
  "GET /",
  () => sse(Stream.unfold(0, () => seq().do(() => Mail.send()).return(() => ["", 0] as const))),
);

export function mistakes(): void {
  createApp({ routes: [show], handlers: [users], errors });
  createApp({ routes: [group("", [bearerAuth({ verify: (token) => token })], [me])] });

  // @ts-expect-error: Missing handler: Users, which GET /:id needs
  createApp({ routes: [show], errors });
  // @ts-expect-error: Missing handler: Users, which GET /a/:id needs
  createApp({ routes: [group("/a", [], [show])], handlers: () => [State.with(0)], errors });
  // @ts-expect-error: Missing handler: Mail
  createApp({ routes: [], middleware: [mailing] });
  // @ts-expect-error: Missing handler: Mail
  createApp({ routes: [names] });
  // @ts-expect-error: Unmapped error: NotFound
  createApp({ routes: [show], handlers: [users] });
  // @ts-expect-error: Unmapped error: NotFound
  createApp({ routes: [show], handlers: [Exception.tryCatch(), users] });
  // @ts-expect-error: Unmapped error: BadRequest
  createApp({ routes: [route("GET /", () => Exception.fail({ tag: "BadRequest", why: "" }))] });
  // @ts-expect-error: Unmapped error: ParseError
  createApp({ routes: [route("GET /", () => Exception.fail({ tag: "ParseError", line: 3 }))] });
  // @ts-expect-error: Missing handler: Identity, which GET / needs. List bearerAuth
  createApp({ routes: [me] });
  // @ts-expect-error: State of the type the program uses
  createApp({ routes: [count], handlers: [State.with("")] });
  // @ts-expect-error: 'midleware'
  createApp({ routes: [], midleware: [] });
  // @ts-expect-error: Property 'name' does not exist
  route("GET /:id", ({ params }) => text(params.name));
  // @ts-expect-error: Property 'user' does not exist
  route("GET /", (context) => text(context.user));
  // @ts-expect-error: use Async.await
  route("GET /", () => Promise.resolve(text("")));
  // @ts-expect-error: Finish this seq()
  route("GET /", () => seq().let(() => text("")));
  // @ts-expect-error: Wrap the text in text()
  route("GET /", () => "text");
  // @ts-expect-error: "FETCH /"
  route("FETCH /", () => text(""));
  // @ts-expect-error: Property 'id' is missing
  show.href({});
}

const mail = Mail.handler({ send: () => {} });
const send = route("POST /", () => seq().do(() => Mail.send()).return(() => text("")));
const auth = bearerAuth({ verify: (token) => token });
const audit = middleware({ always: true }, function* (_, next) {
  yield* Identity.get<string>();
  return yield* next;
});
const mailingUsers = Users.handler({
  find: (id) => seq().do(() => Mail.send()).return(() => ok(id)),
});

export function lists(live: boolean): void {
  // @ts-expect-error: Missing handler: Mail
  createApp({ routes: [send], handlers: [users, ...(live ? [mail] : [])] });
  // @ts-expect-error: Missing handler: Mail
  createApp({ routes: [send], handlers: [...(live ? [mail] : []), users] });
  // @ts-expect-error: Missing handler: Mail
  createApp({ routes: [send], handlers: [live ? mail : users] });
  // @ts-expect-error: Missing handler: Mail
  createApp({ routes: [send], handlers: () => live ? [users, mail] : [users] });
  // @ts-expect-error: Missing handler: Mail
  createApp({ routes: [send], handlers: live ? [mail] : undefined });
  // @ts-expect-error: Missing handler: Identity
  createApp({ routes: [me], middleware: [live ? auth : logger()] });
  // @ts-expect-error: Missing handler: Identity
  createApp({ routes: [me], middleware: live ? [auth] : undefined });
  // @ts-expect-error: Missing handler: Identity
  createApp({ routes: [group("", [logger(), ...(live ? [auth] : [])], [me])] });
  // @ts-expect-error: Unmapped error: NotFound
  createApp({ routes: [show], handlers: [users], errors: live ? errors : undefined });
  // @ts-expect-error: `always` and so runs ahead
  createApp({ routes: [], middleware: [auth, audit] });
  // @ts-expect-error: `always` and so runs ahead
  createApp({ routes: [group("", [audit], [send])], middleware: [auth], handlers: [mail] });

  const provider = middleware({ provides: Mail.spec }, (_, next) => pipe(next, provide(mail)));
  const early = middleware(
    { always: true },
    (_, next) => seq().do(() => Mail.send()).return(() => next),
  );
  const closed = middleware({ errorStatuses: [403] }, (_, next) => next);
  // @ts-expect-error: `always` and so runs ahead
  createApp({ routes: [], middleware: [csrf(), provider, early] });
  // @ts-expect-error: `always` and so runs ahead
  createApp({ routes: [], middleware: [closed, provider, early] });
  // @ts-expect-error: `always` and so runs ahead
  createApp({ routes: [group("", [provider, early], [send])] });

  const handlers = [mail, mailingUsers];
  const guards = [logger(), auth];
  // @ts-expect-error: add `as const`
  createApp({ routes: [show], handlers, errors });
  // @ts-expect-error: add `as const`
  createApp({ routes: [group("", guards, [me])] });
}

export function swaps(): void {
  const app = createApp({ routes: [show, send], handlers: [users, mail], errors });
  // @ts-expect-error: Missing handler: Mail
  app.with(mailingUsers);
  // @ts-expect-error: Unmapped error: Bounced
  app.with(users).with(Mail.handler({ send: () => Exception.fail({ tag: "Bounced" }) }));
  // @ts-expect-error: State of the type the program uses
  createApp({ routes: [count], handlers: [State.with(0)] }).with(State.with(""));
}

const Session = defineSession<{ name: string }>();
const Shop = defineInterface("Store", { products: op<() => string[]>() });
const flashing = { NotFound: () => seq().do(() => Session.flash("Gone")).return(() => text("")) };
const gone = Exception.fail({ tag: "Gone" });
const failing = middleware(() => gone);
const named = middleware({ provides: State.spec<string>() }, function* (_, next) {
  return (yield* pipe(next, provide(State.with("")))).result;
});
const counting = { Gone: () => seq().let(() => State.get<number>()).return((n) => json(n)) };
const events = sse(pipe(Stream.ticks(1), Stream.mapEffect(() => gone)));

export function failures(): void {
  const routes = [group("/in", [session(Session)], [show]), show] as const;
  const failed = [route("GET /", () => gone)];
  // @ts-expect-error: Session, for the reply to NotFound wherever that error can be raised. List the session
  createApp({ routes, handlers: [users], errors: flashing });
  // @ts-expect-error: State of the type the program uses
  createApp({ routes: failed, middleware: [named], handlers: [State.with(0)], errors: counting });
  // @ts-expect-error: cannot fail with Gone
  createApp({ routes: [show], handlers: [users], errors: { NotFound: () => gone } });
  // @ts-expect-error: Unmapped error: Gone
  createApp({ routes: [], middleware: [failing], handlers: [Exception.tryCatch()] });
  // @ts-expect-error: Unmapped error: Gone
  createApp({ routes: [route("GET /", () => pipe(events, Exception.catchAll(() => text(""))))] });
}

export function values(): void {
  const list = route("GET /", () => seq().let(() => Shop.products()).return((all) => json(all)));
  const visits = route("GET /", () => seq().let(() => Store.get("n")).return(() => text("")));
  // @ts-expect-error: Store (another capability has this name too, so rename one), which GET / needs
  createApp({ routes: [list] });
  // @ts-expect-error: Store (another capability has this name too
  createApp({ routes: [visits], handlers: [Shop.handler({ products: () => [] })] });
  // @ts-expect-error: Wrap the value in json()
  route("GET /", () => ({ rows: [1] }));
  // @ts-expect-error: Wrap the value in json()
  route("GET /", function* () {
    return { rows: [yield* Users.find("1")] };
  });
  // @ts-expect-error: Return a reply on every path
  route("GET /", function* () {
    yield* Mail.send();
  });
  // @ts-expect-error: An async generator cannot be run
  route("GET /", async function* () {});
  // @ts-expect-error: function* in place of async
  route("GET /", async () => text(await Promise.resolve("")));
  // @ts-expect-error: function* in place of async
  Sql.transaction(async () => await Promise.resolve());
  // @ts-expect-error: Missing handler: Sql, which must be listed before the handlers that use it
  createApp({ routes: [], handlers: [Store.sql(), Sql.sqlite(":memory:")] });
  const jobs = [job("idle", {}, () => {}), job("welcome", {}, () => Mail.send())];
  // @ts-expect-error: Missing handler: Mail, which the job welcome needs
  createApp({ routes: [], jobs, handlers: [Jobs.manual()] });
  // @ts-expect-error: declared in the workflow's option signals
  workflow("order", {}, (_, run) => run.waitFor("settled"));
  // @ts-expect-error: JSON cannot hold a program
  json({ users: [{ name: Users.find("1") }] });
  // @ts-expect-error: JSON cannot hold a Map
  json({ extra: JSON.parse("1"), prices: new Map<string, number>() });
  // @ts-expect-error: JSON cannot hold a Set
  json(new Set([1]));
  // @ts-expect-error: JSON cannot hold a promise
  json([1].map((n) => Promise.resolve(n)));
}
