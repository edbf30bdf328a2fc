import { renderChild } from "../html/children.ts";
import type { Html } from "../html/html.ts";
import { chain } from "../../runtime/kernel.ts";
import type { Context } from "../request/context.ts";
import { Layer, type Middleware } from "../routing/middleware.ts";
import type { Problem } from "../reply/problem_details.ts";
import { HTML } from "../reply/makers.ts";
import type { Draft } from "../reply/reply.ts";

/**
 * Gives the routes inside it their own error fragment. When htmx asked for a fragment, `view`
 * replaces the body of every reply whose status is 400 or more. The status and headers stay. A
 * refusal by middleware outside it gets the app's `errorPage`.
 *
 * ```tsx
 * import { fallback, group, route } from "@typelang/core/server";
 *
 * const sales = route("GET /sales", () => <p>12 today</p>);
 * const parts = group("", [fallback(() => <p role="alert">Sales are unavailable.</p>)], [sales]);
 * ```
 */
export function fallback(
  view: (error: { readonly status: number; readonly problem?: Problem }, context: Context) => Html,
): Middleware {
  const replace = (reply: Draft, context: Context) => {
    const { status, problem, body, extras: { source } } = reply;
    if (status < 400 || source || body instanceof ReadableStream) return reply;
    if (!context.htmx.partial) return reply;
    return reply.withBody(renderChild(view({ status, problem }, context)), HTML).withHeaders({
      "content-type": HTML,
    }).withExtras({ inPlace: true });
  };
  return new Layer(
    {},
    (context, next) => chain(next, (reply: Draft) => replace(reply, context)),
  ) as never;
}
