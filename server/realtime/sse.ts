import type { Html } from "../html/html.ts";
import { chain, control } from "../../runtime/kernel.ts";
import { type Program, Stream } from "../../runtime/mod.ts";
import { countInRange, type Detached, inRange, LONGEST_TIMER } from "../../runtime/support.ts";
import { ERROR_REPLY } from "../lifecycle/errors.ts";
import { Ending } from "../lifecycle/ending.ts";
import { navigationEvent } from "../reply/for_htmx.ts";
import { draft } from "../reply/makers.ts";
import type { Draft, Reply } from "../reply/reply.ts";
import { complete } from "../reply/to_response.ts";
import {
  backOff,
  checkName,
  CONNECTED,
  formatEvent,
  LONGEST_WAIT_MS,
  resumption,
  type ServerEvent,
} from "./event_format.ts";
import { WrittenBody } from "./written_body.ts";

/** Keeps caches from storing the stream, and proxies from holding it back. */
const HEADERS = { "cache-control": "no-store, no-transform", "x-accel-buffering": "no" };

/** A comment, which clients skip. */
const HEARTBEAT = ":\n\n";

/** How long hx-sse waits unless it is told otherwise. */
const HTMX_RETRY_MS = 500;

/**
 * Replies with server-sent events. The stream runs under the route's handlers, one element for each
 * that the client takes, until it ends, the client leaves or the server shuts down. If it fails,
 * the client gets an event named `failure`, whose data is the body of the app's reply to the error.
 * htmx then waits longer after each failure in a row.
 *
 * The stream starts when the client begins to read, so `HEAD` starts nothing. Data with line breaks
 * is one event, and each break arrives as `\n`. A throw sends a `failure` event with the body of a
 * 500. The stream's own cleanup runs before the request's resources are released. Take the last id
 * from `events` and not from `Last-Event-ID`, which is percent-encoded and may end in htmx's count
 * of failures.
 *
 * After a failure htmx 4 waits 2 seconds, or twice `retryMs`. The wait doubles up to a minute, and
 * starts over once a connection has lasted a minute. When it reconnects, a redirect with `navigate`
 * loads that address as a page. It follows any other redirect, and reloads the present page if it
 * finds one of the layout's pages there.
 *
 * ```tsx
 * import { pipe, Stream } from "@typelang/core";
 * import { route, sse } from "@typelang/core/server";
 *
 * const seconds = pipe(Stream.ticks(1_000), Stream.take(10), Stream.map((n) => <b>{n}</b>));
 * const clock = route("GET /clock", () => sse(seconds, { closeEvent: "done" }));
 * ```
 *
 * @param events The stream, or a function that makes it from the id of the last event that a
 * reconnecting client saw. The client wrote that id, so check it as you would a form field.
 */
export function sse<R = never>(
  events:
    | Stream<string | Html | ServerEvent, R>
    | ((lastEventId: string | undefined) => Stream<string | Html | ServerEvent, R>),
  options: {
    /** An event to send when the stream ends by itself. Clients reconnect unless they close on it. */
    readonly closeEvent?: string;
    /** How often a comment keeps an idle connection open. The default is 15,000 ms. */
    readonly heartbeatMs?: number;
    /** How long a client should wait before it reconnects. The default is the client's own. */
    readonly retryMs?: number;
  } = {},
): Program<Reply<never>, Detached<R>> {
  const { closeEvent, heartbeatMs = 15_000, retryMs } = options;
  inRange("send events", "heartbeatMs", heartbeatMs, 1);
  countInRange("send events", "retryMs", retryMs ?? 0, 0, Number.MAX_SAFE_INTEGER);
  const closing = closeEvent && formatEvent({ name: checkName(closeEvent), data: "" }, false);
  const retry = retryMs === undefined ? "" : `retry: ${retryMs}\n`;

  return control((fiber) => {
    const ending = Ending.of(fiber);
    const { exchange } = ending;
    const resumed = resumption(exchange.headers.get("last-event-id"));
    const stream = typeof events === "function" ? events(resumed.id) : events;
    const swapped = exchange.htmx.request;
    const write = (text: string): unknown => {
      body.send(text);
      return body.pause;
    };
    const produce = () => {
      // htmx heeds a retry time only when it comes with an event.
      let preface = retry || (resumed.failures > 0 ? `retry: ${HTMX_RETRY_MS}\n` : "");
      let lastId: ServerEvent["id"] = resumed.id;
      const began = performance.now();
      const all = Stream.runForEach((value) => {
        const text = preface + formatEvent(value, swapped);
        preface = "";
        lastId = (value as ServerEvent | null)?.id ?? lastId;
        return write(text);
      })(stream);
      const failure = (reply: Draft) => {
        ending.failLate(reply.extras.failure!);
        const data = typeof reply.body === "string" ? reply.body : "";
        const event = formatEvent({ name: "failure", data }, false);
        if (!swapped) return write(event);
        const address = complete(reply, exchange).header("hx-redirect");
        if (address !== null) return write(event + navigationEvent(address));
        const earlier = performance.now() - began < LONGEST_WAIT_MS ? resumed.failures : 0;
        return write(backOff(lastId, earlier + 1, retryMs ?? 2 * HTMX_RETRY_MS) + event);
      };
      return chain(all, {
        resume: () => closing && write(closing),
        unwind: (halted) => chain(chain(halted, ERROR_REPLY), failure),
      });
    };
    const every = Math.min(heartbeatMs, LONGEST_TIMER);
    // Nothing else tells a reconnection of hx-sse from any other request of its page.
    const { headers } = exchange;
    const unmarked = swapped && !headers.has("last-event-id") &&
      headers.get("accept")?.includes("text/event-stream");
    let heartbeat: ReturnType<typeof setInterval> | undefined;
    const begin = () => {
      body.send(retry + HEARTBEAT + (unmarked ? CONNECTED : ""));
      // A client that is not reading gets no pile of heartbeats.
      heartbeat = setInterval(() => body.controller.desiredSize || body.send(HEARTBEAT), every);
      return control(produce);
    };
    const body = new WrittenBody(fiber, begin, () => {
      clearInterval(heartbeat);
      if (body.isOpen) body.controller.close();
    });
    return draft(body.stream, "text/event-stream", { headers: HEADERS });
  });
}
