import { fn, type Program, provide } from "../runtime/mod.ts";
import { onlyWhile } from "../server/hooks.ts";
import { type Context, middleware, redirect, type Reply } from "../server/mod.ts";
import {
  admit,
  type Anyone,
  type Authentication,
  confidential,
  type Identifying,
} from "./auth/gate.ts";
import { Identity, lastingName } from "./auth/identity.ts";
import { FOREIGN, isForged } from "./forgery.ts";
import { personalCaching } from "./personal.ts";
import { Visit, visitHandler, visits } from "./session_capability.ts";

/**
 * Lets in requests for which `identify` yields a caller, who becomes their `Identity`. It suits a
 * session, an API key in a header of its own, or a header from a proxy. A request must also pass the
 * check that `csrf` makes, or it gets 403. One with no cookie may come from any origin that `cors`
 * allows.
 *
 * If `identify` reads the session, it runs again before each message of an event stream or a socket,
 * and each part of a GET's streamed body. The reply ends unless it yields the same caller: one with
 * the same `id` or `sub`, or else an equal one.
 *
 * ```ts
 * import { defineInterface, op } from "@typelang/core";
 * import { authenticate } from "@typelang/core/middleware";
 *
 * const Visits = defineInterface("Visits", { user: op<() => { name: string } | undefined>() });
 * const signedIn = authenticate({ identify: () => Visits.user(), otherwise: "/login" });
 * ```
 */
export function authenticate<T extends Anyone>(options: {
  /** Yields the caller. Anything falsy refuses the request. */
  readonly identify: (context: Context) => Identifying<T>;
  /**
   * The address of a login page, which htmx loads as a new page too. A function returns such an
   * address, or the reply to send.
   */
  readonly otherwise: string | ((context: Context) => string | Reply);
  /** The OpenAPI security scheme and its name. The default is a cookie called `session`. */
  readonly security?: { readonly name: string; readonly scheme: Readonly<Record<string, unknown>> };
}): Authentication<T> {
  const {
    identify,
    otherwise,
    security = { name: "session", scheme: { type: "apiKey", in: "cookie", name: "session" } },
  } = options;
  const refuse = (context: Context) => {
    const answer = typeof otherwise === "string" ? otherwise : otherwise(context);
    return typeof answer === "string" ? redirect(answer, { navigate: true }) : answer;
  };
  return middleware(
    { provides: Identity.spec(), security, errorStatuses: [403] },
    (context, next) => {
      if (isForged(context)) return FOREIGN;
      const ask = () => identify(context);
      const admitted = asCaller(context, next, ask, visits.get(context)?.uses);
      return admit(ask, admitted as Program<Reply>, () => refuse(context));
    },
  );
}

/** Runs the route. If `identify` has used the session, a stream ends when the caller's session does. */
const asCaller = fn(
  function* (
    context: Context,
    next: Program<Reply, unknown>,
    identify: () => unknown,
    usesBefore: number | undefined,
  ) {
    const visit = visits.get(context);
    const bySession = visit !== undefined && visit.uses !== usesBefore;
    const reply = yield* next;
    if (bySession) yield* onlyWhile(reply, () => isStillCaller(context, visit, identify));
    return reply.withHeaders({ "cache-control": personalCaching(reply, context) });
  },
);

declare const process: {
  getBuiltinModule(name: "node:util"): { isDeepStrictEqual(a: unknown, b: unknown): boolean };
};

/**
 * Whether `identify` yields the same caller from the session as it is now. Other credentials are not
 * asked for again: they came with the request, and may have been good for one use only.
 */
const isStillCaller = fn(function* (context: Context, { latest }: Visit, identify: () => unknown) {
  if (latest === undefined) return true;
  const now = yield* provide(visitHandler(new Visit(context, latest)))(confidential(identify));
  const { isDeepStrictEqual } = process.getBuiltinModule("node:util");
  return isDeepStrictEqual(lastingName(now), lastingName(yield* Identity.get()));
});
