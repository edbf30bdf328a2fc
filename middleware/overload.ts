import { Async } from "../runtime/mod.ts";
import { Admission, type Arrival, arrival, asBookkeeping, type Refusing } from "../server/hooks.ts";
import { type Middleware, middleware, problem } from "../server/mod.ts";

/** @internal */
export interface OverloadOptions {
  /** How many requests run at once. The default is 100. */
  readonly maxRequests?: number;
  /** How large their bodies may be together, in place of the app's 128 MiB. A larger body runs alone. */
  readonly maxBodyBytes?: number;
  /** How many more requests may wait. The default is `maxRequests`. */
  readonly maxQueue?: number;
  /** How long one may wait. The default is 250 ms. */
  readonly maxWaitMs?: number;
}

/**
 * Keeps an app that gets more than it can handle fast for some clients, and answers the rest with
 * 503 and `Retry-After` before their bodies are read. The counts are this process's own. An event
 * stream or a socket counts only until it has opened.
 *
 * Routes that only compute run one after another, so they never reach `maxRequests`. To cover them,
 * a request is also refused if the server has already spent `maxWaitMs` on others that arrived
 * together with it.
 *
 * Against a `maxBodyBytes` that you set, a body counts as its `Content-Length`, or else as the
 * route's `limits.bodyBytes`. A larger body keeps all others out while it runs, so put routes for
 * large uploads in a group that has an `overload` of its own.
 *
 * Against the app's own budget, an upload counts as its size, up to a quarter of the 128 MiB.
 * Parsed JSON counts by what it holds: a megabyte of text as 2 MB, and a megabyte of empty objects
 * as 30. A body that is over 64 MiB once parsed is parsed when no other is held. Bodies of up to 1
 * KiB are not counted, nor are large ones that go to `uploadDir` or are read with `stream()`.
 *
 * ```ts
 * import { overload } from "@typelang/core/middleware";
 * import { createApp, route, text } from "@typelang/core/server";
 *
 * export default createApp({
 *   routes: [route("GET /", () => text("Hello"))],
 *   middleware: [overload({ maxRequests: 50 })],
 * });
 * ```
 */
export function overload(options: OverloadOptions = {}): Middleware<never, Async> & Refusing {
  const { maxRequests = 100, maxBodyBytes, maxWaitMs = 250 } = options;
  const { maxQueue = maxRequests } = options;
  const admission = new Admission({ maxRequests, maxBodyBytes, maxQueue, maxWaitMs });
  return middleware({ errorStatuses: [503] }, function* (_, next) {
    const request: Arrival = yield* arrival;
    // These are operations, so a replay gets the recorded answer and takes nobody's place.
    let waited: Promise<boolean>;
    const admitted = (yield* asBookkeeping(Async.try(() => {
      const answer = admission.enter(request);
      return typeof answer === "boolean" ? answer : void (waited = answer);
    }))) ?? (yield* asBookkeeping(Async.await(() => waited)));
    if (admitted) return yield* next;
    const detail = "The server is busy. Please try again shortly.";
    return problem(503, { detail, headers: { "retry-after": "1" } });
  });
}
