import { addFinalizer, asWrite, control } from "../../runtime/kernel.ts";
import { Async } from "../../runtime/mod.ts";
import { appsByFetch, type TaskSettings } from "../lifecycle/background.ts";
import type { Exchange } from "../request/exchange.ts";
import { mounted, wantsPrefix } from "../request/mounted.ts";
import { Link } from "./href.ts";
import { parsePattern, parsePrefix } from "./pattern.ts";
import { problem } from "../reply/problem.ts";
import { RouteNode, type Routes } from "./route.ts";

/**
 * Gives every request under `prefix` to a fetch handler, or to an object that has one. It sees the
 * path without the prefix, unless `keepPrefix` is set or it is an app with a `basePath`. Its
 * signal aborts on cancellation.
 *
 * The signal also aborts when an event stream that the handler returned has ended. Give a typelang
 * app the prefix as its `basePath`, so that its links and redirects have it. `TRACE`, and methods
 * that are not in upper case, get 501.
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
  const fetch = typeof handler === "function" ? handler : handler.fetch;
  const whole = keepPrefix || wantsPrefix.has(fetch);
  const app = appsByFetch.get(fetch);
  const run = (exchange: Exchange) =>
    control((fiber) => {
      if (UNFORWARDABLE.test(exchange.method) || isRespelled(exchange.method)) {
        return problem(501, { detail: "This method is not supported." });
      }
      if (app !== undefined) (exchange.app as TaskSettings).background.mount(app);
      const url = new URL(exchange.url);
      const own = exchange.route!.replace(/\/$/, "");
      if (!whole) url.pathname = below(exchange.path, own === "" ? 0 : exchange.routeDepth);
      const before = mounted.get(exchange.request)?.prefix ?? "";
      const taken = whole ? before : before + exchange.app.basePath + own;
      const origin = { path: exchange.outerPath, prefix: taken };
      const ended = new AbortController();
      const inner = forward(exchange, url, AbortSignal.any([fiber.context().signal, ended.signal]));
      mounted.set(inner, origin);
      const info = exchange.connection as Deno.ServeHandlerInfo<Deno.NetAddr>;
      let coming: Response | Promise<Response> | undefined;
      const call = () =>
        coming = typeof handler === "function" ? handler(inner, info) : handler.fetch(inner, info);
      fiber.stack.push({
        // Many handlers stop producing events only when the signal tells them to.
        resume(response) {
          const type = response instanceof Response ? response.headers.get("content-type") : null;
          if (type?.startsWith("text/event-stream")) addFinalizer(fiber, () => ended.abort());
          return response;
        },
        // A body that comes for a cancelled request has no reader, and would keep what it holds.
        unwind(halted) {
          Promise.resolve(coming).then((response) => response?.body?.cancel()).catch(() => {});
          return halted;
        },
      });
      // As an operation, its response is recorded, and a replay does not call it.
      if (fiber.observer !== undefined) return Async.await(async () => await call());
      // What the handler does is unknown, so it may stand.
      return asWrite(control(() => {
        const response = call();
        return response instanceof Response ? response : fiber.await(Promise.resolve(response));
      }));
    });
  const link = new Link(parsePattern(`ALL ${parsePrefix(prefix) || "/"}`));
  return new RouteNode(link, {}, run, true) as never;
}

function below(path: string, depth: number): string {
  return `/${path.split("/").slice(depth + 1).join("/")}`;
}

/** No `Request` can have these methods: https://fetch.spec.whatwg.org/#methods */
const UNFORWARDABLE = /^(?:CONNECT|TRAC[EK])$/;

/** A `Request` turns `delete` into `DELETE`, which the guards in front of it never saw. */
const isRespelled = (method: string) => method !== method.toUpperCase();

function forward(exchange: Exchange, url: URL, signal: AbortSignal): Request {
  const { method, headers, request } = exchange;
  if (method !== "GET" || !/websocket/i.test(headers.get("upgrade") ?? "")) {
    const body = method === "GET" || method === "HEAD" ? null : unread(exchange);
    return new Request(url, { method, headers, body, signal });
  }
  // Deno upgrades only the request that it made, so that one is given the new address.
  exchange.detach();
  exchange.expectUpgrade();
  return Object.defineProperty(request, "url", { value: url.href, configurable: true });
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
