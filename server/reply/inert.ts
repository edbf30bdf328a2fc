/** htmx parses every response as HTML, whatever its type. This keeps text and JSON from being markup. */
import { JSON_TYPE } from "../request/body/media_type.ts";
import type { Draft, Recipient } from "./reply.ts";

/**
 * What would open a tag or a character reference. The rest of the text is left as it is, since htmx
 * 2 does not parse what it swaps as `textContent`.
 * https://html.spec.whatwg.org/multipage/parsing.html#data-state
 */
const MARKUP = /<(?=[a-z/!?])|&(?=[a-z#])/gi;

const MEANT_AS_MARKUP = /html|xml|event-stream/i;

const asEntity = (character: string) => character === "<" ? "&lt;" : "&amp;";

/** `reply`, with a body that is escaped if it turns out to be for htmx. */
export function inert(reply: Draft): Draft {
  const body = reply.body as string;
  const suspect = body.includes("<") || reply.type !== JSON_TYPE && body.includes("&");
  return suspect && body.search(MARKUP) >= 0 ? reply.withExtras({ adapt: escapeForHtmx }) : reply;
}

export function escapeForHtmx(reply: Draft, { exchange }: Recipient): Draft {
  const type = reply.header("content-type")!;
  const json = reply.type === JSON_TYPE;
  if (!json && MEANT_AS_MARKUP.test(type) || !exchange.htmx.request) return reply;
  const body = reply.body as string;
  // JSON has `<` only inside strings, where this spelling means the same.
  if (json) return reply.withBody(body.replaceAll("<", "\\u003c"), reply.type);
  return reply.withBody(body.replace(MARKUP, asEntity), reply.type)
    .withHeaders({ "content-type": "text/html;charset=UTF-8" });
}
