/** The last changes to a reply that htmx would otherwise ignore, or put in the wrong place. */
import { escapeText } from "../html/escape.ts";
import type { Exchange } from "../request/exchange.ts";
import { HTMX_VARY, readHtmx, selectsFromPage } from "../request/htmx.ts";
import { HTML, TEXT } from "./makers.ts";
import type { Draft } from "./reply.ts";

/** `Deferred` marks its requests with this header. */
export const DEFERRED = "HX-Deferred";

export const WHOLE_PAGE = /^\s*<(?:(!doctype)|html[\s>])/i;

/** For a 204 or an error. */
export function forHtmx(reply: Draft, exchange: Exchange): Draft {
  if (reply.status === 204) return leavingStream(reply, exchange);
  if (exchange.headers.has(DEFERRED)) return asPartial(reply);
  const { headers, app: { errorTarget } } = exchange;
  if (!ignoresSelect(reply, exchange)) {
    if (!lacksTarget(reply, headers)) return reply;
    reply = reply.withHeaders({ vary: "HX-Target" });
    const { fragment } = reply.extras;
    if (fragment !== undefined && selectsFromPage(headers)) reply = reply.withBody(fragment, HTML);
  }
  const retargeted = goesToErrorTarget(reply, exchange);
  if (!retargeted && !headers.has("hx-request")) return reply;
  reply = reply.withHeaders({ vary: HTMX_VARY });
  if (selectsFromPage(headers)) reply = selectedWhole(reply);
  else if (!exchange.partial) return reply;
  // htmx 2 does not say whether it has an `hx-select`, and has a word for ignoring one.
  else if (!headers.has("hx-request-type")) reply = reply.withDefaults(["hx-reselect", "unset"]);
  if (!retargeted) return reply;
  return reply.withHeaders({
    "hx-retarget": selector(errorTarget),
    "hx-reswap": "innerHTML",
    "hx-push-url": "false",
  });
}

function goesToErrorTarget(reply: Draft, { app }: Exchange): boolean {
  if (app.errorTarget === undefined || reply.status < 400) return false;
  const placed = reply.extras.inPlace || (reply.header("hx-retarget") ?? reply.header("hx-reswap"));
  const isForm = reply.status === 422 && reply.problem === undefined;
  return !placed && !isForm;
}

/** Whether `reply` is an error in which an `hx-select` would find nothing, and so swap in nothing. */
export function ignoresSelect(reply: Draft, exchange: Exchange): boolean {
  return reply.problem !== undefined || goesToErrorTarget(reply, exchange);
}

/**
 * Whether `reply` is an error that has nothing like the element that it is to go into. A request
 * does not say what it selects, but that is mostly its target. Shown whole, such an error is at worst
 * longer than was meant. A route's own whole page is what a selector is written for, and is left.
 */
function lacksTarget({ status, body, type, extras }: Draft, headers: Headers): boolean {
  if (status < 400 || typeof body !== "string" || !headers.has("hx-request")) return false;
  if (type !== HTML) return true;
  if (WHOLE_PAGE.test(extras.fragment ?? body)) return false;
  const { target } = readHtmx(headers, () => {});
  const wanted = target === undefined
    ? `<${RegExp.escape(headers.get("hx-target") ?? "")}[\\s>]`
    : `\\sid=["']?${RegExp.escape(escapeText(target))}["'\\s>]`;
  return headers.has("hx-target") && !new RegExp(wanted).test(body);
}

/** htmx 4 cannot be told to select nothing. It can select elements with no parent, but no bare text. */
function selectedWhole(reply: Draft): Draft {
  if (reply.header("hx-reselect") !== null) return reply;
  const wrapped = typeof reply.body === "string"
    ? reply.withBody(`<div>${reply.body}</div>`, HTML)
    : reply;
  return wrapped.withHeaders({ "hx-reselect": ":not(* *)", vary: "HX-Target" });
}

/** `Deferred` swaps no 5xx, which may be a proxy's. It still takes an `hx-partial` from the app. */
function asPartial(reply: Draft): Draft {
  if (reply.status < 500 || typeof reply.body !== "string") return reply;
  const target = escapeText(reply.header("hx-retarget") ?? "this");
  const swap = escapeText(reply.header("hx-reswap") ?? "outerHTML");
  const body = `<hx-partial hx-target="${target}" hx-swap="${swap}">${reply.body}</hx-partial>`;
  return reply.withBody(body, HTML).withHeaders({ vary: DEFERRED });
}

/**
 * When hx-sse reconnects, it ignores `HX-Redirect` and reads any body as events. Its other requests
 * look the same, obey the header, and ignore a body of this type. So this reply has both.
 */
function leavingStream(reply: Draft, exchange: Exchange): Draft {
  const address = reply.header("hx-redirect");
  if (address === null || reply.extras.source !== undefined) return reply;
  if (!exchange.headers.get("accept")?.includes("text/event-stream")) return reply;
  return reply.withStatus(200).withBody(navigationEvent(address), TEXT)
    .withHeaders({ "cache-control": "no-store" });
}

/**
 * For a page that answers a reconnection of hx-sse, as after a redirect to the login page. hx-sse
 * would find no event in it and reconnect for ever, so it is told to reload the page that it is on.
 */
export function endingStream(reply: Draft): Draft {
  return reply.withBody(navigationEvent(), TEXT).withHeaders({ "cache-control": "no-store" });
}

/**
 * An event that makes htmx load a new page, or with no address the same one again. It has no script,
 * which a strict policy would block.
 */
export function navigationEvent(address?: string): string {
  const to = address === undefined ? "" : `; url=${escapeText(address)}`;
  const refresh = `<meta http-equiv="refresh" content="0${to}">`;
  // Reconnecting while a slow page loads would start that load again.
  return `retry: 60000\ndata: <hx-partial hx-target="body" hx-swap="beforeend">${refresh}</hx-partial>\n\n`;
}

/** A CSS selector for a header: https://www.w3.org/TR/css-syntax-3/#escaping */
export function selector(text: string | undefined): string | undefined {
  return text?.replace(
    /[^\0-\x7e]/gu,
    (character) => `\\${character.codePointAt(0)!.toString(16)} `,
  );
}
