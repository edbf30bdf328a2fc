import { escapeText } from "../html/escape.ts";
import { Html } from "../html/html.ts";
import { chain, runnable } from "../../runtime/kernel.ts";
import type { Needs } from "../../runtime/mod.ts";
import type { AsProgram } from "../../runtime/support.ts";
import type { Context } from "../request/context.ts";
import type { Exchange } from "../request/exchange.ts";
import { selectsFromPage } from "../request/htmx.ts";
import { Layer, type Middleware } from "../routing/middleware.ts";
import { endingStream, ignoresSelect, WHOLE_PAGE } from "../reply/for_htmx.ts";
import { HTML, html } from "../reply/makers.ts";
import type { Draft } from "../reply/reply.ts";
import type { Responds } from "../routing/responds.ts";

/** What `layout` gives its view. */
export interface Page {
  /** What the route replied with, inside any nearer layouts. */
  readonly content: Html;
  /** The title given to `html`, or an error's. */
  readonly title: string | undefined;
  /** The request. */
  readonly context: Context;
}

const DOCTYPE = "<!doctype html>";

/**
 * Wraps HTML replies, error pages among them, in a page, unless htmx asked for a fragment. `view`
 * may be a generator function. Layouts nest, and the result gets a doctype. A route that writes its own
 * `<html>`, or returns a `Response`, is left alone.
 *
 * A boosted link, the Back button and htmx 4 asking for a `full` page get the page. A fragment that
 * has a title starts with a `<title>`. So that caches keep the two apart, the reply has `Vary` for
 * `HX-Request`, `HX-Request-Type`, `HX-Boosted` and `HX-History-Restore-Request`.
 *
 * ```tsx
 * import { createApp, html, layout, route } from "@typelang/core/server";
 *
 * const shell = layout(({ content, title = "Notes" }) => (
 *   <html lang="en">
 *     <head><title>{title}</title></head>
 *     <body>{content}</body>
 *   </html>
 * ));
 * const about = route("GET /about", () => html(<h1>About</h1>, { title: "About" }));
 * export default createApp({ routes: [about], middleware: [shell] });
 * ```
 */
export function layout<T>(
  view: (page: Page) => Responds<T, Html>,
): Middleware<never, Needs<AsProgram<T>>> {
  const wrap = (reply: Draft, context: Context) => {
    if (!isHtml(reply)) return reply;
    if (
      reply.status === 200 && context.headers.get("last-event-id") !== null && context.htmx.request
    ) {
      return endingStream(reply);
    }
    const { title, unwrapped = reply.body as string, fragment = unwrapped } = reply.extras;
    const whole = WHOLE_PAGE.exec(unwrapped);
    if (whole !== null) return whole[1] ? reply : reply.withBody(DOCTYPE + unwrapped, HTML);
    if ((context as Exchange).partial) return titled(reply);
    if (ignoresSelect(reply, context as Exchange) && selectsFromPage(context.headers)) return reply;
    const viewed = runnable(view({ content: new Html(unwrapped), title, context }));
    return chain(viewed, (page: Html) => {
      const markup = (html(page) as Draft).body as string;
      const body = /^\s*<!doctype/i.test(markup) ? markup : DOCTYPE + markup;
      return reply.withBody(body, HTML).withExtras({ unwrapped: markup, fragment });
    });
  };
  return new Layer(
    {},
    (context, next) => chain(next, (reply: Draft) => wrap(reply, context)),
  ) as never;
}

/** Whether `reply` is JSX that is still served as HTML, and not as a feed or an image. */
function isHtml(reply: Draft): boolean {
  if (reply.type !== HTML) return false;
  const type = reply.header("content-type")!;
  return type === HTML || /^text\/html/i.test(type);
}

/** htmx moves a fragment's title to the page. An error in one part does not rename the page. */
function titled(reply: Draft): Draft {
  const { title, problem } = reply.extras;
  if (title === undefined || problem !== undefined) return reply;
  return reply.withBody(`<title>${escapeText(title)}</title>${reply.body}`, HTML)
    .withExtras({ title: undefined });
}
