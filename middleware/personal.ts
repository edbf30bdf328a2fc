import type { Context, Reply } from "../server/mod.ts";

/**
 * Keeps one visitor's reply out of shared caches, unless it has a `Cache-Control` of its own. A
 * browser may not store it either, or Back would show it after they have signed out.
 */
export function personal(reply: Reply, { headers }: Context): Reply {
  if (reply.header("cache-control") !== null) return reply;
  const inBrowser = reply.header("content-type")?.startsWith("text/html") ||
    headers.get("sec-fetch-site") !== null || headers.get("user-agent")?.startsWith("Mozilla/");
  return reply.withHeaders({ "cache-control": inBrowser ? "private, no-store" : "private" });
}
