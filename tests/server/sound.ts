/** Correct apps that a check could refuse by mistake. They only have to compile. */
import {
  Async,
  type Console,
  defineInterface,
  type Eff,
  Exception,
  gen,
  type Handler,
  op,
  pipe,
  type Program,
  provide,
  seq,
  Stream,
} from "@typelang/core";
import { bearerAuth, Identity, logger } from "@typelang/core/middleware";
import {
  type App,
  createApp,
  group,
  json,
  type Middleware,
  middleware,
  type Reply,
  route,
  type Routes,
  sse,
  text,
} from "@typelang/core/server";
import { Store } from "@typelang/core/store";

const Mail = defineInterface("Mail", { send: op<() => void>() });
const Names = defineInterface("Names", { get: op<() => string>() });
const mail = Mail.handler({ send: () => {} });
const names = Names.handler({ get: () => "Ada" });
const mailingNames = Names.handler({ get: () => seq().do(() => Mail.send()).return(() => "Ada") });
const send = route("POST /", () => seq().do(() => Mail.send()).return(() => text("")));
const me = route("GET /", () => seq().let(() => Identity.get<string>()).return((me) => text(me)));
const auth = bearerAuth({ verify: (token) => token });
const gone = Exception.fail({ tag: "Gone" });

export function lists(live: boolean): App[] {
  const stored = [mail, names];
  const one: readonly Handler<typeof Mail.spec>[] = [mail];
  const observers: Middleware<unknown, Console | Async>[] = [logger(), auth];
  const early = middleware(
    { always: true, provides: Mail.spec },
    (_, next) => pipe(next, provide(mail)),
  );
  const mailing = middleware(
    { always: true },
    (_, next) => seq().do(() => Mail.send()).return(() => next),
  );
  const provider = middleware({ provides: Mail.spec }, (_, next) => pipe(next, provide(mail)));
  const annotated: Middleware<never, typeof Mail.spec> = mailing;
  const routes = [route("GET /a", () => text(""))];
  routes.push(route("GET /b", () => text("")));
  return [
    createApp({ routes: [send], handlers: stored }),
    createApp({ routes: [send], handlers: () => stored }),
    createApp({ routes: [send], handlers: one }),
    createApp({ routes: [send], handlers: [Async.virtual(), ...stored] }),
    createApp({ routes: [send], handlers: [...stored, mailingNames] }),
    createApp({ routes: [send], handlers: [mail, ...(live ? [names] : [])] }),
    createApp({ routes: [send], handlers: [live ? mail : Mail.handler({ send: () => 1 })] }),
    createApp({ routes, handlers: live ? [Store.memory()] : undefined }),
    createApp({ routes: [me], middleware: [live ? auth : bearerAuth({ verify: () => "dev" })] }),
    createApp({ routes: [me], middleware: [...(live ? [logger()] : []), auth] }),
    createApp({ routes, middleware: observers }),
    createApp({ routes: [me], middleware: [auth, mailing], handlers: [mail] }),
    createApp({ routes, middleware: [logger(), provider, auth, mailing] }),
    createApp({ routes: [group("", [mailing], routes)], middleware: [provider] }),
    createApp({ routes: [send], middleware: [early, auth, mailing, annotated] }),
  ];
}

export function swaps(unknowns: Handler[], plain: App): App[] {
  let app = createApp({
    routes: [send],
    handlers: [mail, names],
    errors: { Gone: () => text("") },
  });
  const swapped = [
    app.with(mailingNames, Async.virtual()),
    app.with(Mail.handler({ send: () => gone })),
    app.with(Mail.handler({ send: () => Store.set("sent", true) })),
    app.with(...unknowns),
    app.with(),
    plain.with(mailingNames),
    createApp({ routes: [] }).with(mail).with(mailingNames),
  ];
  app = app.with(mail);
  app = createApp({ routes: [], handlers: [names, mail] });
  return [...swapped, app];
}

export const annotated: Routes<Exception<{ tag: "Gone" }>> = group("", [auth], [
  route("GET /", () => gone),
]);
export const failing: Eff<Reply, Exception<{ tag: "Gone" }> | Async> = sse(
  pipe(Stream.ticks(1), Stream.mapEffect(() => gone)),
);
export const events = <R>(stream: Stream<string, R>): Program<Reply, R> => sse(stream);
export const guarded = <R>(routes: Routes<R>): Routes<R | Console | Async> =>
  group("", [logger()], [routes]);

export function resource<T extends { id: string }>(load: () => Promise<T[]>, blank: Partial<T>) {
  const first = gen(function* () {
    return (yield* Async.await(load))[0];
  });
  return createApp({
    routes: [
      route("GET /all", () => seq().let(() => Async.await(load)).return((all) => json({ all }))),
      route("GET /first", () => seq().let(() => first).return((item) => json(item))),
      route("GET /blank", () => json({ ...blank, made: new Date() })),
    ],
  });
}

type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
interface Tree {
  readonly children: Tree[];
  readonly parent?: Tree;
  size(): number;
}
class Tags extends Set<string> {
  toJSON(): string[] {
    return [...this];
  }
}

export const values = <T, K extends keyof T>(item: T, key: K, any: Json, tree: Tree) => [
  json(item),
  json([item[key]]),
  json({ item } as { item?: Omit<T, K> }),
  json(any),
  json(tree),
  json(null),
  json(item as unknown),
  json(JSON.parse("1")),
  json({ tags: new Tags(), at: new URL("http://a.example"), bytes: new Uint8Array() }),
  json({} as Record<string, unknown>),
  pipe({ a: 1 }, json),
];
