import { control } from "../runtime/instruction.ts";
import type { Exchange } from "./exchange.ts";
import { Link } from "./href.ts";
import { parsePattern, parsePrefix } from "./pattern.ts";
import { RouteNode, type Routes } from "./route.ts";

/**
 * Gives every request under `prefix` to a fetch handler, or to an object that has one. It sees the
 * path without the prefix, unless `keepPrefix` is set, and a signal that aborts on cancellation.
 *
 * ```ts
 * import { mount } from "@typelang/core/server";
 *
 * const legacy = mount("/old", (request) => new Response(new URL(request.url).pathname));
 * ```
 */
export function mount(
  prefix: string,
  handler: FetchHandler | { readonly fetch: FetchHandler },
  { keepPrefix = false }: { readonly keepPrefix?: boolean } = {},
): Routes {
  const run = (exchange: Exchange) =>
    control((fiber) => {
      const url = new URL(exchange.url);
      if (!keepPrefix) {
        url.pathname = exchange.path.slice(exchange.route!.replace(/\/$/, "").length);
      }
      const { method, headers, request } = exchange;
      // Deno upgrades only the request that it made, so a WebSocket handshake keeps its prefix.
      const inner = headers.has("upgrade") ? request : new Request(url, {
        method,
        headers,
        body: method === "GET" || method === "HEAD" ? null : unread(exchange),
        signal: fiber.context().signal,
      });
      if (inner === request) exchange.detach();
      const info = exchange.connection as Deno.ServeHandlerInfo<Deno.NetAddr>;
      const response = typeof handler === "function"
        ? handler(inner, info)
        : handler.fetch(inner, info);
      return response instanceof Response ? response : fiber.await(Promise.resolve(response));
    });
  const link = new Link(parsePattern(`ALL ${parsePrefix(prefix) || "/"}`));
  return new RouteNode(link, {}, run, true) as never;
}

/** Once a middleware has looked at the body, the request no longer holds it. */
function unread({ body, request }: Exchange): ReadableStream<Uint8Array> | null {
  return body.started ? body.upload.stream() : request.body;
}

/** @internal */
export type FetchHandler = (
  request: Request,
  info: Deno.ServeHandlerInfo<Deno.NetAddr>,
) => Response | Promise<Response>;
