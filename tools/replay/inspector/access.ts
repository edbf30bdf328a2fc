/** Who may see a page about the app's insides. */
import { csrf } from "../../../middleware/csrf.ts";
import { isAboutOrigins } from "../../../middleware/forgery.ts";
import { chain } from "../../../runtime/kernel.ts";
import type { Exchange } from "../../../server/request/exchange.ts";
import { middleware, problem, type Reply } from "../../../server/mod.ts";
import { type AnyMiddleware, toLayer } from "../../../server/routing/middleware.ts";
import { unrecorded } from "../recording/take.ts";

/**
 * The requests that development mode has taken for the developer's own. Nothing in a request can
 * show that: behind a proxy on the same machine, every visitor comes from a loopback address.
 */
export const fromDeveloper: WeakSet<Request> = new WeakSet();

const developerOnly: AnyMiddleware = middleware((context, next) =>
  fromDeveloper.has((context as Exchange).request) ? next : problem(403, {
    detail: "Outside development mode, this page is closed unless it is given auth.",
  })
);

/** The pages are for the eyes of whoever was let in: not a cache's, a frame's or a recorder's. */
const discreet = middleware({ always: true }, (context, next) => {
  unrecorded.add(context);
  const headers = { "cache-control": "no-store", "x-frame-options": "SAMEORIGIN" };
  return chain(next, (reply: Reply) => reply.withHeaders(headers));
});

/** The middleware around the pages of `what`. With no `auth`, they open only in development mode. */
export function guards(
  what: string,
  auth: readonly AnyMiddleware[] = [developerOnly],
): AnyMiddleware[] {
  if (!Array.isArray(auth) || !auth.some(mayKeepOut)) {
    throw new TypeError(
      `Cannot set up ${what}: auth must list at least one middleware that asks who the caller is`,
    );
  }
  return [discreet, ...auth, csrf()];
}

/** False for middleware that, by what it declares, treats every caller alike. The app's own may not say. */
function mayKeepOut(guard: AnyMiddleware): boolean {
  const { security, provides, always, errorStatuses = [401] } = toLayer(guard).options;
  const { capability } = Object(provides);
  if (security !== undefined || capability === "Identity") return true;
  // These two answer 403 only to another origin's page.
  if (always || capability === "Session" || isAboutOrigins(guard)) return false;
  return errorStatuses.some((status) => [401, 403, 404].includes(status));
}
