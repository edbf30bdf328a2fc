import { defineInterface, gen, op, pipe, provide, Random } from "@typelang/core";
import { type Context, middleware } from "@typelang/core/server";

export const DAY_MS = 86_400_000;

/** Who is at the keyboard. Whatever a demo keeps in the `Store` has this id in its key. */
export const Visitor = defineInterface("Visitor", { id: op<() => string>({ kind: "local" }) });

export const visitorOf = ({ cookies }: Context): string | undefined =>
  cookies.get("visitor")?.match(/^[\w-]{36}$/)?.[0];

/** The id is random and means nothing, so any instance can accept it without a shared secret. */
export const identify = middleware({ provides: Visitor.spec }, (context, next) =>
  gen(function* () {
    const known = visitorOf(context);
    const id = known ?? (yield* Random.uuid());
    const reply = yield* pipe(next, provide(Visitor.handler({ id: () => id })));
    // Back shows a stored page without asking, and so a stage that the visitor has left.
    const caching = context.method === "POST" ? "private" : "private, no-store";
    const personal = reply.withHeaders({
      "cache-control": reply.header("cache-control") ?? caching,
    });
    return known ? personal : personal.withCookie("visitor", id, { maxAge: DAY_MS / 1000 });
  }));
