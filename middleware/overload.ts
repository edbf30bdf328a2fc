import { Async, gen } from "../runtime/mod.ts";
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
  return middleware({ errorStatuses: [503] }, (_, next) =>
    gen(function* () {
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
    }));
}
