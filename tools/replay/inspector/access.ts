/** Who may see a page about the app's insides, when the app gives it no authentication. */
import type { Exchange } from "../../../server/request/exchange.ts";
import { middleware, problem } from "../../../server/mod.ts";
import type { AnyMiddleware } from "../../../server/routing/middleware.ts";

/**
 * The requests that development mode has taken for the developer's own. Nothing in a request can
 * show that: behind a proxy on the same machine, every visitor comes from a loopback address.
 */
export const fromDeveloper: WeakSet<Request> = new WeakSet();

export const developerOnly: AnyMiddleware = middleware((context, next) =>
  fromDeveloper.has((context as Exchange).request) ? next : problem(403, {
    detail: "Outside development mode, this page is closed unless it is given auth.",
  })
);
