import { empty, type Middleware, middleware } from "../server/mod.ts";

/**
 * Sends `context.requestId` with every reply, so that a client can quote the id that logs and
 * error pages have. An incoming `X-Request-Id` counts only when the app has `trustedProxies`.
 *
 * ```ts
 * import { requestId } from "@typelang/core/middleware";
 *
 * const traced = requestId({ header: "x-correlation-id" });
 * ```
 */
export function requestId({ header = "x-request-id" }: {
  /** The response header. The default is `x-request-id`. */
  readonly header?: string;
} = {}): Middleware {
  // A name that cannot be sent throws here, and not on every request.
  empty({ headers: { [header]: "" } });
  return middleware({ always: true }, function* ({ requestId }, next) {
    return (yield* next).withHeaders([[header, requestId]]);
  });
}
