/** Turning the final reply into the one `Response` of a request. */
import type { Exchange } from "../request/exchange.ts";
import { withBasePath } from "./base_path.ts";
import { forHtmx } from "./for_htmx.ts";
import { TEXT } from "./makers.ts";
import { type Body, Draft, NO_HEADERS } from "./reply.ts";
import { withReplyHeaders } from "./upgrade.ts";

/** The global is a getter, which V8 cannot see through. */
const { Response } = globalThis;

const encoder = new TextEncoder();

/** https://www.rfc-editor.org/rfc/rfc9110#section-6.4.1 */
const hasNoContent = (status: number) => status === 204 || status === 205 || status === 304;

/** Adds the headers that depend on what the request was and on what was read of it. */
export function complete(reply: Draft, exchange: Exchange): Draft {
  if (reply.extras.finish !== undefined) reply = reply.extras.finish(reply, exchange);
  const { vary } = exchange;
  if (vary !== undefined) reply = reply.withHeaders({ vary });
  if (exchange.app.basePath !== "") reply = withBasePath(reply, exchange.app);
  if (reply.status === 204 || reply.status >= 400) reply = forHtmx(reply, exchange);
  const { cookies } = reply.extras;
  if (cookies === undefined || !exchange.mayBeSecure) return reply;
  const headers = reply.headers.map((value, at, all) =>
    all[at - 1] === "set-cookie" && cookies.includes(value) ? `${value}; Secure` : value
  );
  return new Draft(reply.status, reply.body, reply.type, headers, reply.extras);
}

/** Whether `reply` is a route's own `Response`, which nothing has changed. */
function untouched(reply: Draft): boolean {
  return reply.headers === NO_HEADERS && reply.status === reply.extras.source?.status;
}

/** Naming `ReadableStream` is slow, and the first time makes Deno load all of its streams. */
function isStream(body: Body): body is ReadableStream<Uint8Array> {
  return typeof body === "object" && body !== null && !ArrayBuffer.isView(body);
}

/**
 * Whether `value` is a reply whose body is made while it is sent. A `Response` does not say whether
 * its body is whole, so any that has one counts.
 */
export function isStreamed(value: unknown): boolean {
  if (!(value instanceof Draft)) {
    return value instanceof Response && value.body !== null && !value.bodyUsed;
  }
  const { source, upgrade } = value.extras;
  return upgrade !== undefined || isStream(source?.body ?? value.body);
}

/** Whether `reply` is an event stream or a socket, which has no end of its own. */
export function isEndless(reply: Draft): boolean {
  const { source, upgrade } = reply.extras;
  if (upgrade !== undefined) return reply.status === 101;
  if (source === undefined && !isStream(reply.body)) return false;
  const type = untouched(reply)
    ? source!.headers.get("content-type")
    : reply.header("content-type");
  return type?.startsWith("text/event-stream") === true;
}

/** Whether the request must last as long as the body: for its resources, its errors or shutdown. */
export function mustBeFollowed(reply: Draft, exchange: Exchange, holdsResources: boolean): boolean {
  const { source, upgrade } = reply.extras;
  if (upgrade !== undefined || reply.status === 101) {
    return source === undefined && reply.status === 101;
  }
  // Every `Response` has a stream for a body, and following one costs it its length and its speed.
  if (source !== undefined && !holdsResources && !isEndless(reply)) return false;
  return isStream(source?.body ?? reply.body) && exchange.method !== "HEAD" &&
    !hasNoContent(reply.status);
}

/** The response to a request that does not follow its body. */
export function wholeResponse(reply: Draft, exchange: Exchange, holdsResources: boolean): Response {
  const { source } = reply.extras;
  if (source?.status === 101) return withReplyHeaders(source, reply);
  if (source !== undefined && untouched(reply) && !holdsResources) {
    // For HEAD, a real server drops the body itself, and it alone can tell how long that was.
    const served = exchange.connection !== undefined && "completed" in exchange.connection;
    if (exchange.method !== "HEAD" || (served && !isEndless(reply))) return source;
  }
  return toResponse(reply, bodyOf(reply, exchange));
}

/** The bodies of a request's replies that must be sent or cancelled, newest first. */
export interface MadeBody {
  readonly body: Response | ReadableStream<Uint8Array>;
  readonly before: MadeBody | undefined;
}

/**
 * Cancels the streams of replies that `sent` has replaced, as a middleware's error does. Each may
 * hold a file or a connection, and nothing else has a way to reach it.
 */
export function dropUnsent(sent: Draft, bodies: MadeBody | undefined): void {
  for (let made = bodies; made !== undefined; made = made.before) {
    const { body } = made;
    if (body === sent.extras.source || body === sent.body) continue;
    const stream = body instanceof Response ? body.body : body;
    if (stream === null || stream.locked || stream === (sent.extras.source?.body ?? sent.body)) {
      continue;
    }
    // A stream that has broken refuses to be cancelled, and holds nothing.
    stream.cancel().catch(() => {});
  }
}

/** The body that goes to the client. A stream that does not is cancelled. */
function bodyOf(reply: Draft, exchange: Exchange): Body {
  const body = reply.extras.source?.body ?? reply.body;
  if (exchange.method !== "HEAD" && !hasNoContent(reply.status)) return body;
  if (!isStream(body)) return null;
  body.cancel().catch((error) => exchange.report(error));
  // With no body at all, Deno would tell a HEAD request that the length is 0.
  const unknownLength = exchange.connection !== undefined && !hasNoContent(reply.status);
  return unknownLength ? ReadableStream.from<Uint8Array>([]) : null;
}

export function toResponse(reply: Draft, body: Body): Response {
  const { status, type, extras: { source } } = reply;
  const plain = status === 200 && body !== null && source === undefined;
  // Deno has a quick path for a response whose only header is its type.
  if (plain && reply.headers === NO_HEADERS && type !== undefined) {
    return new Response(body, type === TEXT ? undefined : { headers: { "content-type": type } });
  }
  // Options are slow to read, and this is the one status that needs none.
  const response = plain ? new Response(body) : new Response(body, {
    status,
    statusText: source?.status === status ? source.statusText : undefined,
  });
  if (type !== undefined && !hasNoContent(status)) response.headers.set("content-type", type);
  copyHeaders(source === undefined ? reply : reply.withHeaders({}), response);
  if (body === null && reply.body !== null && !hasNoContent(status)) {
    const whole = typeof reply.body === "string" ? encoder.encode(reply.body) : reply.body;
    if (whole instanceof Uint8Array) response.headers.set("content-length", `${whole.length}`);
  }
  return response;
}

function copyHeaders({ headers: list }: Draft, response: Response): void {
  if (list.length === 0) return;
  const { headers } = response;
  for (let index = 0; index < list.length; index += 2) {
    if (list[index] === "content-type") headers.set(list[index], list[index + 1]);
    else headers.append(list[index], list[index + 1]);
  }
}
