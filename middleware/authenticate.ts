import { seq } from "../runtime/mod.ts";
import { type Context, middleware, redirect, type Reply } from "../server/mod.ts";
import { admit, type Anyone, type Authentication, type Identifying } from "./auth/gate.ts";
import { Identity } from "./auth/identity.ts";
import { FOREIGN, isForged } from "./forgery.ts";
import { personalCaching } from "./personal.ts";

/**
 * Lets in requests for which `identify` yields a caller, who becomes their `Identity`. It suits a
 * session, an API key in a header of its own, or a header from a proxy. A request must also pass the
 * check that `csrf` makes, or it gets 403. One with no cookie may come from any origin that `cors`
 * allows.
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
    (context, next) =>
      isForged(context) ? FOREIGN : admit(
        () => identify(context),
        seq().then(() => next).return((reply) =>
          reply.withHeaders({ "cache-control": personalCaching(reply, context) })
        ),
        () => refuse(context),
      ),
  );
}
