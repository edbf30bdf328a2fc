/** What must not compile. Each directive holds words that the compiler's message has to contain. */
import { defineInterface, Exception, fallible, ok, op, seq, State, Stream } from "@typelang/core";
import { bearerAuth, Identity } from "@typelang/core/middleware";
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

  // @ts-expect-error: Missing handler: Users
  createApp({ routes: [show], errors });
  // @ts-expect-error: Missing handler: Users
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
  // @ts-expect-error: Missing handler: Identity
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
  // @ts-expect-error: Type 'string' is not assignable
  route("GET /", () => "text");
  // @ts-expect-error: "FETCH /"
  route("FETCH /", () => text(""));
  // @ts-expect-error: Property 'id' is missing
  show.href({});
}
