import { Async, gen } from "../runtime/mod.ts";
import { Admission, type Arrival, arrival, type Refusing } from "../server/hooks.ts";
import { type Middleware, middleware, problem } from "../server/mod.ts";

/** @internal */
export interface OverloadOptions {
  /** How many requests run at once. The default is 100. */
  readonly maxRequests?: number;
  /** How large their bodies may be together. The default is 4 MiB. A larger body runs alone. */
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
  const { maxRequests = 100, maxBodyBytes = 4 * 2 ** 20, maxWaitMs = 250 } = options;
  const { maxQueue = maxRequests } = options;
  const limits = { maxRequests, maxBodyBytes, maxQueue, maxWaitMs };
  for (const [name, value] of Object.entries(limits)) {
    const least = name === "maxQueue" ? 0 : 1;
    if (Number.isSafeInteger(value) && value >= least) continue;
    throw new RangeError(
      `Cannot set up overload: ${name} must be a whole number from ${least}, got ${value}`,
    );
  }
  const admission = new Admission(limits);
  return middleware({ errorStatuses: [503] }, (_, next) =>
    gen(function* () {
      const request: Arrival = yield* arrival;
      // These are operations, so a replay gets the recorded answer and takes nobody's place.
      let waited: Promise<boolean>;
      const admitted = (yield* Async.try(() => {
        const answer = admission.enter(request);
        return typeof answer === "boolean" ? answer : void (waited = answer);
      })) ?? (yield* Async.await(() => waited));
      if (admitted) return yield* next;
      const detail = "The server is busy. Please try again shortly.";
      return problem(503, { detail, headers: { "retry-after": "1" } });
    }));
}
