/**
 * State that outlives a request and is shared between instances: in memory, Deno KV, Redis or SQL.
 *
 * ```ts
 * import { createApp, route, text } from "@typelang/core/server";
 * import { Store } from "@typelang/core/store";
 *
 * const visits = route("GET /", function* () {
 *   const { count } = yield* Store.increment("visits");
 *   return text(`Visit ${count}`);
 * });
 * export default createApp({ routes: [visits] });
 * ```
 *
 * @module
 */
export type { StoreUnavailable } from "./remote.ts";
export { Store } from "./store.ts";
export { type MessagesMissed, type Topic, topic, Topics } from "../topics/topic.ts";
