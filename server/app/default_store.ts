import { toRecipe } from "../../runtime/kernel.ts";
import type { AnyHandler } from "../../runtime/support.ts";
import { sqlStore } from "../../storage/store/sql.ts";
import type { HandlerChoice } from "../lifecycle/handlers.ts";
import type { Routing } from "../routing/compile.ts";

/**
 * An idempotency key must last as long as the write that it guards. So an app that takes keys, and
 * lists a database but no store, has its store in that database.
 */
export function withDefaultStore(handlers: HandlerChoice, app: Routing): HandlerChoice {
  const layers = [...app.layers, ...app.routes.flatMap((route) => route.layers)];
  if (!layers.some(({ options }) => "idempotencyKey" in options)) return handlers;
  const store = sqlStore();
  const add = (listed: readonly AnyHandler[]) => {
    const names = listed.map((handler) => toRecipe(handler).capability);
    if (names.includes("Store") || !names.includes("Sql")) return listed;
    return listed.toSpliced(names.lastIndexOf("Sql") + 1, 0, store);
  };
  return typeof handlers === "function" ? (context) => add(handlers(context)) : add(handlers);
}
