import { renderElement } from "../html/element.ts";
import { type Child, Html } from "../html/html.ts";
import { DEFERRED } from "../reply/for_htmx.ts";

/** The events are what htmx 4 and htmx 2 fire when a request gets no answer, or an error. */
const TRIGGERS = "load, htmx:error delay:3s, htmx:response:error delay:3s, " +
  "htmx:sendError delay:3s, htmx:responseError delay:3s";

/**
 * Shows its children until htmx has loaded `src`, whose reply then takes its place. It asks again
 * if the connection or a proxy fails. Without JavaScript it offers a link to `src`. It needs no
 * inline script. It asks every 3 seconds. htmx 2 shows a proxy's 503 or 504, which it cannot tell
 * from the app's own.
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
  /** The text of the link for browsers without JavaScript. The default is "Show this part". */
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
    "hx-status:5xx": "swap:none",
    "hx-headers:append": `${DEFERRED}:true`,
    "hx-push-url": "false",
    children: [children, new Html(`<noscript> ${anchor}</noscript>`)],
  }));
}
