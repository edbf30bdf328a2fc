import type { Refusing } from "../server/hooks.ts";
import { type Middleware, middleware } from "../server/mod.ts";
import { FOREIGN, isForged, trusting } from "./forgery.ts";
import { type Origins, originTest } from "./origins.ts";

/**
 * Answers 403 when a browser sends an unsafe request, or opens a WebSocket, from another origin's
 * page. It goes by headers that pages cannot set, so forms need no token. Clients other than
 * browsers send neither header and pass. GET, HEAD and OPTIONS routes must change nothing.
 *
 * It reads `Sec-Fetch-Site`. If there is none, it compares `Origin` with `Host`, so a proxy must
 * pass `Host` on.
 *
 * `session`, `basicAuth` and `authenticate` make the same check for signed-in visitors, and trust
 * the `origins` of any `csrf` around the route, whether it is listed before them or after.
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
  return trusting(
    isTrusted,
    middleware(
      { errorStatuses: [403] },
      (context, next) => isForged(context, isTrusted) ? FOREIGN : next,
    ),
  );
}
