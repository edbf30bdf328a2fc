/**
 * The life of a request, top to bottom: find its program, run it, send its reply, close its scope.
 * A request that never suspends goes through all of it without a promise.
 */
import { nameRequestSpan } from "../../runtime/effects/trace.ts";
import { Fiber } from "../../runtime/fiber.ts";
import { chain, control, type Halt, isHalt } from "../../runtime/instruction.ts";
import { Scheduler } from "../../runtime/scheduler.ts";
import { closeScope } from "../../runtime/scope.ts";
import type { CompiledApp } from "../routing/compile.ts";
import { BOUNDARY, defectReply } from "../lifecycle/errors.ts";
import { type Connection, Exchange } from "../request/exchange.ts";
import { SHUTTING_DOWN } from "../lifecycle/in_flight.ts";
import { problem } from "../reply/problem.ts";
import { empty, toDraft } from "../reply/makers.ts";
import type { Draft } from "../reply/reply.ts";
import {
  bodyOf,
  complete,
  dropUnsent,
  isStream,
  toResponse,
  untouched,
} from "../reply/to_response.ts";
import { streamedBody } from "../lifecycle/streamed_body.ts";
import { answerUpgrade, withReplyHeaders } from "../reply/upgrade.ts";

export function dispatch(
  app: CompiledApp,
  request: Request,
  connection: Connection | undefined,
): Response | Promise<Response> {
  const exchange = new Exchange(app, request, connection);
  const program = findProgram(exchange);
  const fiber = new Fiber(new Scheduler(exchange), app.handlers.shared, respond);
  app.observe?.(fiber, exchange);
  fiber.resume(app.handlers.perRequest ? withOwnHandlers(exchange, program) : program);
  if (exchange.delivery !== undefined) return exchange.delivery as Response;
  return awaitDelivery(exchange, fiber);
}

function awaitDelivery(exchange: Exchange, fiber: Fiber): Promise<Response> {
  // V8 puts a function written straight into a property in the old heap, with all that it holds.
  const stop = (reason: unknown) => fiber.cancel(reason);
  exchange.stop = stop;
  return new Promise((resolve) => {
    exchange.delivery = resolve;
    exchange.app.inFlight.suspended(exchange);
  });
}

/** The matching route inside its middleware, or a refusal inside the middleware that applies. */
function findProgram(exchange: Exchange): unknown {
  const { app, method } = exchange;
  const detail = app.targets.read(exchange.request, exchange);
  if (detail !== undefined) {
    exchange.refusal = problem(400, { detail });
    return app.refused;
  }

  const endpoint = exchange.endpoint = app.router.find(method, exchange.path, exchange.captures);
  if (endpoint !== undefined) {
    nameRequestSpan?.(method, endpoint.pattern.path);
    return endpoint.value.program;
  }

  const methods = app.router.methods(exchange.path);
  // Deno gives `OPTIONS *`, which asks about the server as a whole, the path `/*`.
  if (methods.length === 0 && method === "OPTIONS" && exchange.path === "/*") {
    exchange.refusal = empty();
    return app.unmatched;
  }
  if (methods.length === 0) {
    exchange.refusal = problem(404, { detail: "Nothing is at this address." });
    return app.unmatched;
  }
  // https://www.rfc-editor.org/rfc/rfc9110#section-15.5.6
  const headers = { allow: [...new Set([...methods, "OPTIONS"])].join(", ") };
  exchange.refusal = method === "OPTIONS" ? empty({ headers }) : problem(405, { headers });
  const asked = exchange.headers.get("access-control-request-method") ?? "";
  const neighbour = methods.includes(asked) ? asked : methods[0];
  return app.router.find(neighbour, exchange.path, [])!.value.otherMethods;
}

/** If a handler cannot be set up, its error's reply still gets logged and gets its CORS headers. */
function withOwnHandlers(exchange: Exchange, program: unknown): unknown {
  const { handlers, refused } = exchange.app;
  return chain(control((fiber) => handlers.install(fiber, exchange)), {
    resume: () => program,
    unwind: (halted) =>
      chain(chain(halted, BOUNDARY), (reply) => {
        exchange.refusal = reply;
        return refused;
      }),
  });
}

/** The program has ended: in a reply, since errors become replies, or by cancellation. */
function respond(outcome: unknown, fiber: Fiber): void {
  const exchange = fiber.scheduler.host as Exchange;
  let reply = outcome as Draft;
  try {
    if (isHalt(outcome)) {
      exchange.failure = outcome;
      reply = cancelledReply(outcome, exchange);
    }
    if (exchange.streams !== undefined) dropUnsent(reply, exchange);
    send(complete(reply, exchange), exchange, fiber);
  } catch (error) {
    dropUnsent(undefined, exchange);
    exchange.failure ??= fiber.defect(error);
    sendAfterClosing(instead(reply, error, exchange), exchange, fiber);
  }
}

/** Nobody reads the reply to a client that has left. 499 is the custom for saying so in a log. */
function cancelledReply({ a: exit }: Halt, exchange: Exchange): Draft {
  const closing = exit.tag === "Cancelled" && exit.reason === SHUTTING_DOWN;
  const reply = closing
    ? problem(503, { detail: "The server is shutting down." })
    : empty({ status: 499 });
  return toDraft(reply, exchange);
}

function send(reply: Draft, exchange: Exchange, fiber: Fiber): void {
  const { source, upgrade } = reply.extras;
  if (upgrade !== undefined && reply.status === 101) {
    // After an upgrade, anything but its own response would stop the server: nothing below throws.
    exchange.detach();
    const response = upgrade(exchange, () => void closeLater(exchange, fiber));
    return deliverOpen(withReplyHeaders(response, reply), exchange);
  }
  if (source !== undefined) {
    exchange.endless = isEventStream(source.headers.get("content-type"));
    if (source.status === 101) {
      return sendAfterClosing(reply, exchange, fiber, withReplyHeaders(source, reply));
    }
    if (untouched(reply) && !holds(fiber) && !exchange.endless && !mustDropBody(exchange)) {
      return deliver(source, exchange);
    }
  }

  const body = bodyOf(reply, exchange);
  if (isStream(body) && staysOpen(reply, exchange, fiber)) {
    exchange.detach();
    const length = reply.header("content-length");
    const streamed = streamedBody(
      body,
      length,
      exchange,
      (halted) => closeLater(exchange, fiber, halted),
    );
    return deliverOpen(toResponse(reply, streamed), exchange);
  }
  sendAfterClosing(reply, exchange, fiber, toResponse(reply, body));
}

function isEventStream(type: string | null): boolean {
  return type?.startsWith("text/event-stream") === true;
}

/** For HEAD, a real server drops the body itself, and it alone can tell how long that was. */
function mustDropBody({ method, connection }: Exchange): boolean {
  return method === "HEAD" && !(connection !== undefined && "completed" in connection);
}

/** Whether the scope must last as long as a streamed body: for resources, errors or shutdown. */
function staysOpen(reply: Draft, exchange: Exchange, fiber: Fiber): boolean {
  exchange.endless = isEventStream(reply.header("content-type"));
  // Every `Response` has a stream for a body, and following one costs it its length and its speed.
  return exchange.method !== "HEAD" && (exchange.endless || holds(fiber) || reply.body !== null);
}

/** A body that is already whole has ended. Closing first lets a commit that fails become a 500. */
function sendAfterClosing(reply: Draft, exchange: Exchange, fiber: Fiber, made?: Response): void {
  const response = made ?? toResponse(reply, bodyOf(reply, exchange));
  if (!holds(fiber)) return deliver(response, exchange);
  close(exchange, fiber, exchange.failure ?? reply, (defect) => {
    if (defect === undefined) return deliver(response, exchange);
    const failed = instead(reply, defect.error, exchange);
    deliver(toResponse(failed, bodyOf(failed, exchange)), exchange);
  });
}

/** The 500 for a reply that could not be sent. It keeps what middleware adds to every reply. */
function instead(reply: Draft, error: unknown, exchange: Exchange): Draft {
  const kept = reply.headers.flatMap((name, index, list) =>
    index % 2 === 0 && ON_EVERY_REPLY.test(name) ? [[name, list[index + 1]] as const] : []
  );
  return complete(defectReply(error, exchange).withHeaders(kept), exchange);
}

const ON_EVERY_REPLY = /^(access-control-|cross-origin-|x-|vary$)|-(policy|security)$/;

function holds(fiber: Fiber): boolean {
  return fiber.finalizers !== undefined && fiber.finalizers.length > 0;
}

/** Releases what the request acquired, on a fiber of its own that nothing cancels. */
function close(
  exchange: Exchange,
  fiber: Fiber,
  outcome: unknown,
  done: (defect?: { readonly error: unknown }) => void,
): void {
  exchange.stop = undefined;
  const closer = fiber.fork((closed) =>
    done(closed !== outcome && isHalt(closed) && closed.a.tag === "Defect" ? closed.a : undefined)
  );
  closer.finalizers = fiber.finalizers;
  fiber.finalizers = undefined;
  closer.resume(control(() => closeScope(closer, 0, outcome)));
}

/** Closes the scope of a response that was sent before its end. Resolves to whether that went well. */
function closeLater(exchange: Exchange, fiber: Fiber, halted?: unknown): Promise<boolean> {
  return new Promise((resolve) =>
    close(exchange, fiber, exchange.failure ?? halted, (defect) => {
      if (defect !== undefined) exchange.report(defect.error);
      exchange.computed?.watchers?.forEach((watcher) => watcher.closed(halted));
      exchange.app.inFlight.closed(exchange);
      resolve(defect === undefined);
    })
  );
}

function deliver(response: Response, exchange: Exchange): void {
  if (exchange.computed?.watchers !== undefined) tell(exchange, response, false);
  if (exchange.delivery !== undefined) exchange.app.inFlight.closed(exchange);
  handOver(response, exchange);
}

function deliverOpen(response: Response, exchange: Exchange): void {
  if (exchange.computed?.watchers !== undefined) tell(exchange, response, true);
  exchange.app.inFlight.streaming(exchange);
  handOver(response, exchange);
}

function tell(exchange: Exchange, response: Response, open: boolean): void {
  for (const watcher of exchange.computed!.watchers!) {
    watcher.sent(response, open);
    if (!open) watcher.closed(undefined);
  }
}

function handOver(response: Response, exchange: Exchange): void {
  if (exchange.computed?.upgrade) response = answerUpgrade(response, exchange.request) as Response;
  if (typeof exchange.delivery === "function") exchange.delivery(response);
  else exchange.delivery = response;
}
