/** Conditional requests for replies that a route makes. */
import { digest } from "../../runtime/support.ts";
import { unmetCondition } from "../request/conditions.ts";
import type { Context } from "../request/context.ts";
import type { Exchange } from "../request/exchange.ts";
import type { HeaderValues } from "./header_list.ts";
import { empty } from "./makers.ts";
import { problem } from "./problem.ts";
import type { Draft, Reply } from "./reply.ts";

/**
 * The reply to send in place of doing the work, if the request's conditions call for one: 304 when
 * the client has this version already, and 412 when it means to change another. `current` is the
 * headers that a GET would have now, with `etag` or `last-modified`, or undefined if nothing is there.
 *
 * With a database, read the version and write the change in one transaction. When Deno compresses a
 * reply it makes the `ETag` weak, and `If-Match` never accepts a weak one. So add `Cache-Control:
 * no-transform` to replies whose tag clients send back with a write.
 *
 * ```ts
 * import { json, precondition, route } from "@typelang/core/server";
 *
 * const prices = route("GET /prices", (context) => {
 *   const headers = { etag: '"7"', "cache-control": "no-cache" };
 *   return precondition(context, headers) ?? json({ tea: 3 }, { headers });
 * });
 * ```
 */
export function precondition(
  { method, request }: Pick<Context, "method" | "request">,
  current: HeaderValues | undefined,
): Reply<never> | undefined {
  const unchanged = empty({ status: 304, headers: current }) as Draft;
  const status = unmetCondition(method, request.headers, current && validatorsIn(unchanged));
  if (status === 412) return problem(412, { detail: "This is not the version that you expected." });
  return status && unchanged;
}

/** Answers a GET's conditions by the reply's own validators, or else by a hash of its whole body. */
export function conditional(reply: Draft, exchange: Exchange): Draft {
  if (reply.status !== 200) return reply;
  const { etag, "last-modified": modified } = validatorsIn(reply);
  if (etag !== undefined || modified !== undefined) return answerConditions(reply, exchange);
  // Middleware further out, such as a layout, may still change the body.
  return isWhole(reply.body) ? reply.withExtras({ finish: tagged }) : reply;
}

function tagged(reply: Draft, exchange: Exchange): Draft {
  const { status, body } = reply;
  if (status !== 200 || !isWhole(body)) return reply;
  const etag = reply.header("etag") ?? `"${digest(body)}"`;
  return answerConditions(reply.withHeaders({ etag }), exchange);
}

function answerConditions(reply: Draft, { method, headers }: Exchange): Draft {
  const status = unmetCondition(method, headers, validatorsIn(reply));
  if (status === undefined) return reply;
  // A stream is cancelled once the reply that is sent does not have it.
  const emptied = reply.withHeaders({}).withExtras({ source: undefined });
  return emptied.withBody(null, undefined).withStatus(status);
}

function isWhole(body: Draft["body"]): body is string | Uint8Array<ArrayBuffer> {
  return typeof body === "string" || ArrayBuffer.isView(body);
}

function validatorsIn(reply: Draft) {
  return {
    etag: reply.header("etag") ?? undefined,
    "last-modified": reply.header("last-modified") ?? undefined,
  };
}
