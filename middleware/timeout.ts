import type { Async, Exception, Timeout } from "../runtime/mod.ts";
import { type Refusing, timeLimit } from "../server/hooks.ts";
import type { Middleware } from "../server/mod.ts";

/**
 * Cancels whatever is inside it if that has not replied after `ms`, and fails with `Timeout`, which
 * is a 504 unless the app maps it. Setting up the app's handlers counts towards the time. A commit
 * that has begun delivers its result first. A body that is streaming goes on.
 *
 * `ms` is 1 or more. The commit and the session's save at the end of a request have their
 * database's and store's own time limits. The 504 is sent once the route has cleaned up, or after
 * 500 ms if that takes longer.
 *
 * ```ts
 * import { timeout } from "@typelang/core/middleware";
 *
 * const impatient = timeout(5_000);
 * ```
 */
export function timeout(ms: number): Middleware<never, Async | Exception<Timeout>> & Refusing {
  return timeLimit(ms);
}
