import type { Context, Reply } from "../server/mod.ts";

/**
 * The `Cache-Control` that keeps one visitor's reply out of shared caches, unless it has its own. A
 * browser may not store it either, or Back would show it after they have signed out.
 */
export function personalCaching(reply: Reply, { headers }: Context): string | undefined {
  if (reply.header("cache-control") !== null) return undefined;
  const inBrowser = reply.header("content-type")?.startsWith("text/html") ||
    headers.get("sec-fetch-site") !== null || headers.get("user-agent")?.startsWith("Mozilla/");
  return inBrowser ? "private, no-store" : "private";
}
