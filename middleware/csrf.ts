/** https://w3c.github.io/webappsec-fetch-metadata/#sec-fetch-site-header */
import type { Refusing } from "../server/hooks.ts";
import { type Context, type Middleware, middleware, problem } from "../server/mod.ts";
import { type Origins, originTest } from "./origins.ts";

/**
 * Answers 403 when a browser sends an unsafe request, or opens a WebSocket, from another origin's
 * page. It goes by headers that pages cannot set, so forms need no token. Clients other than
 * browsers send neither header and pass. GET, HEAD and OPTIONS routes must change nothing.
 *
 * It reads `Sec-Fetch-Site`. If there is none, it compares `Origin` with `Host`, so a proxy must
 * pass `Host` on.
 *
 * ```ts
 * import { csrf } from "@typelang/core/middleware";
 *
 * const alsoFromTheShop = csrf({ origins: ["https://shop.example.com"] });
 * ```
 */
export function csrf({ origins = [] }: {
  /** Other origins to trust. A subdomain is another origin. */
  readonly origins?: Origins;
} = {}): Middleware & Refusing {
  const isTrusted = originTest("csrf", origins);
  const refusal = problem(403, { detail: "The request came from a page of another origin." });
  return middleware({ errorStatuses: [403] }, (context, next) => {
    if (isSafe(context) || isOwn(context)) return next;
    const origin = context.headers.get("origin");
    return origin !== null && isTrusted(origin) ? next : refusal;
  });
}

/** A WebSocket handshake is a GET, but carries cookies and is not subject to CORS. */
function isSafe({ method, headers }: Context): boolean {
  const reads = method === "GET" || method === "HEAD" || method === "OPTIONS";
  // Unlike `get`, `has` makes Deno copy every header.
  return reads && headers.get("upgrade") === null;
}

function isOwn(context: Context): boolean {
  const site = context.headers.get("sec-fetch-site");
  if (site !== null) return site === "same-origin" || site === "none";
  // Browsers send Fetch Metadata only to HTTPS and to localhost, and old ones never do.
  const origin = context.headers.get("origin");
  if (origin === null) return true;
  // Behind a proxy that ends TLS, the page is HTTPS while the request looks like HTTP.
  return origin === context.url.origin || origin === `https://${context.url.host}`;
}
