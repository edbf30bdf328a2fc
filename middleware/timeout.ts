import { Async, type Exception, type Timeout } from "../runtime/mod.ts";
import { type Middleware, middleware } from "../server/mod.ts";

/**
 * Cancels whatever is inside it if that has not replied after `ms`, waits for its finalizers, and
 * fails with `Timeout`, which is a 504 unless the app maps it. A body that is already streaming
 * goes on.
 *
 * ```ts
 * import { timeout } from "@typelang/core/middleware";
 *
 * const impatient = timeout(5_000);
 * ```
 */
export function timeout(ms: number): Middleware<never, Async | Exception<Timeout>> {
  if (!(ms > 0)) throw new RangeError(`Cannot set up timeout: ms must be above 0, got ${ms}`);
  const limited = Async.timeout(ms);
  return middleware({ errorStatuses: [504] }, (_, next) => limited(next));
}
