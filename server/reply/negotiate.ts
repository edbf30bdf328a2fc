import { readAccept } from "../request/accept.ts";
import { parseParameterized, withCharset } from "../request/body/media_type.ts";
import { pairsOf } from "./header_list.ts";
import { draft, toDraft } from "./makers.ts";
import { problem } from "./problem.ts";
import { type Draft, NO_HEADERS, type Recipient, type Reply, type Replyable } from "./reply.ts";

/**
 * Replies in the media type that the request's `Accept` prefers. The first listed wins a tie, and
 * htmx gets HTML. A GET that takes none of them gets 406. Only the chosen function is called.
 *
 * It sets `Content-Type` and `Vary`. At the same `q`, a type that the client named beats one that
 * it covered with a wildcard. Other methods get the first type in place of a 406, because their
 * work has been done by then.
 *
 * ```tsx
 * import { json, negotiate, route, text } from "@typelang/core/server";
 *
 * const total = route("GET /total", () =>
 *   negotiate({
 *     "application/json": () => json({ total: 12 }),
 *     "text/html": () => <p>12</p>,
 *     "text/csv": () => text("total\n12\n"),
 *   }));
 * ```
 */
export function negotiate(offers: Readonly<Record<`${string}/${string}`, () => Replyable>>): Reply {
  const types = Object.keys(offers) as (keyof typeof offers)[];
  const odd = types.find((type) => !/^[\w.+-]+\/[\w.+-]+\s*(?:;|$)/.test(type));
  if (odd !== undefined || types.length === 0) {
    const found = odd === undefined ? "none" : JSON.stringify(odd);
    throw new TypeError(`Cannot negotiate: expected types such as "text/html", got ${found}`);
  }
  const choose = (recipient: Recipient) => {
    const { exchange } = recipient;
    const preference = readAccept(exchange.headers.get("accept"));
    const [best] = types.map((type) => ({ type, ...preference(type) }))
      .filter(({ weight }) => weight > 0)
      .sort((a, b) => b.weight - a.weight || b.precision - a.precision);
    const page = types.find((type) => essence(type) === "text/html");
    // After any other method the work is done, and a 406 would say that it was not.
    const lastResort = exchange.method === "GET" || exchange.method === "HEAD"
      ? undefined
      : types[0];
    const type = page !== undefined && exchange.htmx.request ? page : best?.type ?? lastResort;
    let reply = toDraft(
      type ? offers[type]() : problem(406, { detail: `This is available as ${types.join(", ")}.` }),
      recipient,
    );
    const made = reply.header("content-type");
    if (type && made !== null && reply.problem === undefined && essence(made) !== essence(type)) {
      reply = reply.withHeaders({ "content-type": withCharset(type) });
    }
    return reply;
  };
  // A transaction asks too, to learn whether it has failed, and the offer is still made only once.
  const replies = new WeakMap<Recipient, Draft>();
  const chosen = (recipient: Recipient) => {
    if (!replies.has(recipient)) replies.set(recipient, choose(recipient));
    return replies.get(recipient)!;
  };
  const adapt = (given: Draft, recipient: Recipient) =>
    withChanges(chosen(recipient), given).withHeaders({ vary: "Accept" });
  return draft(null, undefined).withExtras({ adapt, chosen });
}

const essence = (type: string) => parseParameterized(type).value;

/** Carries over what was done to the reply before its type had been chosen. */
function withChanges(reply: Draft, { status, headers, extras }: Draft): Draft {
  if (status !== 200 && reply.status === 200) reply = reply.withStatus(status);
  if (headers === NO_HEADERS) return reply;
  const cookies = [...reply.extras.cookies ?? [], ...extras.cookies ?? []];
  return reply.withHeaders(pairsOf(headers)).withExtras({ cookies });
}
