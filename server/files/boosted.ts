/** Under `hx-boost`, htmx swaps whatever a link leads to into the page, as HTML. */
import { draft } from "../reply/makers.ts";
import { encodeLocation } from "../reply/redirect.ts";
import type { Draft, Recipient, Reply } from "../reply/reply.ts";

/** For a boosted link, tells htmx to let the browser ask for `reply` itself. */
export function outsideHtmx(reply: Draft, { exchange }: Recipient): Draft {
  if (reply.status >= 400 || exchange.method !== "GET") return reply;
  if (reply.status >= 300 && reply.status !== 304) return reply;
  const headers = { vary: "HX-Boosted" };
  if (exchange.headers.get("hx-boosted") !== "true") return reply.withHeaders(headers);
  const address = exchange.outerPath + (exchange.search && `?${exchange.search}`);
  return draft(null, undefined, { status: 204, headers }).withHeaders({
    "hx-redirect": encodeLocation(address),
  });
}

/** The same, unless `reply` is a page or its events. */
export function unlessPage(reply: Draft, recipient: Recipient): Draft {
  const isPage = /^text\/(?:html|event-stream)/i.test(reply.header("content-type") ?? "");
  return isPage ? reply : outsideHtmx(reply, recipient);
}

/** A reply of bytes that a boosted link can lead to. */
export function linkable<Data>(bytes: Reply<Data>): Reply<Data> {
  const { adapt } = (bytes as Draft).extras;
  return (bytes as Draft).withExtras({
    adapt: adapt === undefined ? unlessPage : (given, to) => unlessPage(adapt(given, to), to),
  });
}
