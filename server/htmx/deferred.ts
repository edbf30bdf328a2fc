/** A slow part of a page: an element that asks for it, and a stand-in for when it fails. */
import { renderChild } from "../../html/children.ts";
import { renderElement } from "../../html/element.ts";
import { type Child, Html } from "../../html/html.ts";
import { chain } from "../../runtime/instruction.ts";
import type { Context } from "../context.ts";
import { Layer, type Middleware } from "../middleware.ts";
import type { Problem } from "../problem.ts";
import { HTML } from "../replies.ts";
import type { Draft } from "../reply.ts";

/** The events are what htmx 4 and htmx 2 fire when a request gets no answer. */
const TRIGGERS = "load, htmx:error delay:3s, htmx:sendError delay:3s";

/**
 * Shows its children until htmx has loaded `src`, whose reply then takes its place. It asks again
 * if the connection fails. Without JavaScript it offers a link to `src`. It needs no inline script.
 *
 * ```tsx
 * import { Deferred, route } from "@typelang/core/server";
 *
 * const sales = route("GET /sales", () => <p>12 today</p>);
 * const home = route("GET /", () => <Deferred src={sales.href()}>Counting sales…</Deferred>);
 * ```
 */
export function Deferred({ src, link = "Show this part", children }: {
  /** The address of the route that renders the part. */
  readonly src: string;
  /** The text of the link for browsers without JavaScript. */
  readonly link?: Child;
  /** The placeholder. */
  readonly children?: Child;
}): Html {
  const anchor = renderElement("a", { href: src, children: link });
  return new Html(renderElement("div", {
    "hx-get": src,
    "hx-trigger": TRIGGERS,
    "hx-target": "this",
    "hx-swap": "outerHTML",
    "hx-push-url": "false",
    children: [children, new Html(`<noscript> ${anchor}</noscript>`)],
  }));
}

/**
 * Gives the routes inside it their own error fragment. When htmx asked for a fragment, `view`
 * replaces the body of every reply whose status is 400 or more. The status and headers stay.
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
    return reply.withBody(renderChild(view({ status, problem }, context)), HTML);
  };
  return new Layer(
    {},
    (context, next) => chain(next, (reply: Draft) => replace(reply, context)),
  ) as never;
}
