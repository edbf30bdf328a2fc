import { conditionalReplies } from "../server/hooks.ts";
import type { Middleware } from "../server/mod.ts";

/**
 * Answers GET and HEAD with 304 when the client has the reply already. A reply with no `ETag` or
 * `Last-Modified` gets an `ETag` from its body, unless that is a stream or a `Response`'s. The route
 * still runs: `precondition` saves the work too.
 *
 * ```ts
 * import { etag } from "@typelang/core/middleware";
 * import { createApp, json, route } from "@typelang/core/server";
 *
 * createApp({ routes: [route("GET /prices", () => json({ tea: 3 }))], middleware: [etag()] });
 * ```
 */
export function etag(): Middleware {
  return conditionalReplies();
}
