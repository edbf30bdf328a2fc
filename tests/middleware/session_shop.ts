/** An app that does everything a session can, and browsers that visit it. */
import { Async, Exception, gen, type Program, stack } from "@typelang/core";
import { defineSession, session } from "@typelang/core/middleware";
import { type Context, createApp, json, problem, route } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { client } from "@typelang/core/testing";
import { defects } from "../support/apps.ts";

export const Session = defineSession<{ user: string; cart: readonly string[]; note: unknown }>();

type Action = (argument: string) => Program<unknown, typeof Session.spec>;

const ACTIONS: Readonly<Record<string, Action>> = {
  login: (user) => Session.login({ user }),
  logout: () => Session.logout(),
  add: (item) => Session.modify(({ cart = [] }) => ({ cart: [...cart, item] })),
  note: (note) => Session.set({ note: note === "date" ? new Date(0) : note || undefined }),
  flash: (message) => Session.flash(message),
};

/** The query lists actions, in order. `wait` holds the request until `release`, and `fail` is a 500. */
export function shop(options?: Parameters<typeof session>[1], store = Store.memory()) {
  const [waiting, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const act = ({ query }: Context) =>
    gen(function* () {
      for (const [name, argument] of query) if (name in ACTIONS) yield* ACTIONS[name](argument);
      if (query.has("wait")) yield* Async.await(() => (waiting.resolve(), released.promise));
      if (query.has("fail")) return problem(500);
      return json(query.has("take") ? yield* Session.takeFlashes() : yield* Session.get());
    });
  const { seen, options: reporting } = defects();
  const app = createApp({
    routes: [route("GET /", act), route("GET /plain", () => json("plain"))],
    middleware: [session(Session, options)],
    handlers: [store],
    ...reporting,
  });
  const clock = { now: 0 };

  const browser = (copied = "") => {
    const { cookies } = client(app);
    const self = {
      /** As `name=value`, for tests that copy it to another browser. */
      get cookie() {
        const id = cookies.get("session");
        return id === undefined ? "" : `session=${id}`;
      },
      set cookie(pair: string) {
        if (pair !== "") cookies.set(...pair.split("=") as [string, string]);
      },
      fetch: (target: string) =>
        client(app.with(Async.virtual(clock)), { cookies, allowDefects: true }).get(target),
      visit: async (actions = ""): Promise<unknown> => (await self.fetch(`/?${actions}`)).json(),
    };
    self.cookie = copied;
    return self;
  };
  const inStore = async (program: ReturnType<typeof Store.get>) => {
    const result = await stack(Async.virtual(clock), store, Exception.tryCatch()).run(program);
    return result.tag === "Ok" ? result.value : result;
  };
  return {
    app,
    browser,
    clock,
    inStore,
    defects: seen,
    waiting: waiting.promise,
    release: released.resolve,
  };
}
