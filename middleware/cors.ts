/** https://fetch.spec.whatwg.org/#http-cors-protocol */
import { countInRange } from "../runtime/support.ts";
import { seq } from "../runtime/mod.ts";
import { type Context, empty, type Middleware, middleware } from "../server/mod.ts";
import { trusting } from "./forgery.ts";
import { type Origins, originTest } from "./origins.ts";

/**
 * Lets pages of other origins read replies, errors included. It answers preflight requests itself,
 * ahead of authentication and limits.
 *
 * The origin `null`, which sandboxed pages send, is never allowed by a list or a function. With
 * `credentials`, these origins may also write as a signed-in visitor, unless a `csrf` refuses them.
 *
 * ```ts
 * import { cors } from "@typelang/core/middleware";
 *
 * const forOurApp = cors({ origins: ["https://app.example.com"], credentials: true });
 * ```
 */
export function cors(options: {
  /** Who may read: `"*"` for everyone, a list of origins, or a test. */
  readonly origins: "*" | Origins;
  /** Whether requests may carry cookies. It cannot go with any `*`. The default is false. */
  readonly credentials?: boolean;
  /** The default is GET, HEAD, POST, PUT, PATCH and DELETE. */
  readonly methods?: readonly string[];
  /** The request headers that are allowed. The default is those that the preflight asks for. */
  readonly headers?: readonly string[];
  /** The response headers that scripts may read, besides the few that they always can. */
  readonly exposeHeaders?: readonly string[];
  /** Seconds for which a browser may keep a preflight's answer. The default is 600. */
  readonly maxAge?: number;
}): Middleware {
  const { origins, credentials = false, headers, exposeHeaders, maxAge = 600 } = options;
  const { methods = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"] } = options;
  if (credentials && [origins, methods, headers, exposeHeaders].flat().includes("*")) {
    throw new TypeError('Cannot set up cors: browsers refuse "*" together with credentials');
  }
  countInRange("set up cors", "maxAge", maxAge, 0, Number.MAX_SAFE_INTEGER);

  const exposed = exposeHeaders?.join(", ") || undefined;
  const granted = (origin: string) => ({
    "access-control-allow-origin": origin,
    "access-control-allow-credentials": credentials ? "true" : undefined,
    "access-control-expose-headers": exposed,
    vary: origin === "*" ? undefined : "Origin",
  });
  const isAllowed = origins === "*" || Array.isArray(origins) && origins.includes("*")
    ? undefined
    : originTest("cors", origins);
  const everyone = granted("*");
  // Without it, a cache could give this reply to an origin that is allowed.
  const denied = { vary: "Origin" };
  const preflight = empty({
    headers: {
      "access-control-allow-methods": methods.join(", ").toUpperCase(),
      "access-control-allow-headers": headers?.join(", "),
      "access-control-max-age": `${maxAge}`,
      vary: headers ? undefined : "Access-Control-Request-Headers",
    },
  });

  const layer = middleware({ always: true }, (context, next) => {
    const origin = context.headers.get("origin");
    const added = isAllowed === undefined
      ? everyone
      : origin !== null && isAllowed(origin)
      ? granted(origin)
      : denied;
    const asking = context.method === "OPTIONS" && origin !== null &&
      context.headers.has("access-control-request-method");
    if (!asking) return seq().then(() => next).return((reply) => reply.withHeaders(added));
    if (added === denied) return empty({ headers: denied });
    const asked = headers ? null : context.headers.get("access-control-request-headers");
    return preflight.withHeaders({ ...added, "access-control-allow-headers": asked ?? undefined });
  });
  return trusting(
    (origin, context) => (isAllowed?.(origin) ?? true) && (credentials || !hasCredentials(context)),
    layer,
  );
}

/** What a browser adds by itself, unlike a key or a token that the page has to know. */
function hasCredentials({ headers }: Context): boolean {
  return headers.get("cookie") !== null ||
    /^(?:basic|digest|negotiate|ntlm) /i.test(headers.get("authorization") ?? "");
}
