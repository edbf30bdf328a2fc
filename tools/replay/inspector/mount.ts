/** What pages need that may be mounted under any path. */
import { type Context, route, type Routes, text } from "../../../server/mod.ts";
import type { Exchange } from "../../../server/request/exchange.ts";

/** The path that the pages are mounted under, from one `levels` below it. */
export function above(context: Context, levels: number): string {
  const segments = (context as Exchange).outerPath.replace(/\/$/, "").split("/");
  return segments.slice(0, segments.length - levels).join("/");
}

export function stylesheet(css: string): Routes<never> {
  return route("GET /style.css", () => text(css, { headers: { "content-type": "text/css" } }));
}
