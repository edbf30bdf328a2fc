/** What the framework's own middleware may ask of a request and its ending. It is not exported. */
import { chain, control, exitOf, Fiber, reopened, Scheduler } from "../runtime/kernel.ts";
import { Async, type Exception, type Program, Resource, type Timeout } from "../runtime/mod.ts";
import { inRange } from "../runtime/support.ts";
import { needsWarrant, warrant } from "./lifecycle/warrant.ts";
import type { CompiledApp } from "./app/compiled.ts";
import { within } from "./lifecycle/deadline.ts";
import { Ending, type Sent } from "./lifecycle/ending.ts";
import { conditional } from "./reply/conditional.ts";
import { addHeaders, type HeaderValues } from "./reply/header_list.ts";
import { Draft, NO_HEADERS, type Reply } from "./reply/reply.ts";
import { toResponse } from "./reply/to_response.ts";
import type { Context } from "./request/context.ts";
import type { Exchange } from "./request/exchange.ts";
import type { BadRequest } from "./request/body/refusal.ts";
import { peek, type Peeked } from "./request/peek.ts";
import type { CompiledRoute } from "./routing/compile.ts";
import { Layer, type Middleware } from "./routing/middleware.ts";

export {
  asBookkeeping,
  beforeFirstWrite,
  outsideTransaction,
  runnable,
} from "../runtime/kernel.ts";
export { type Messages, scriptLayer } from "./htmx/script/layer.ts";
export { logging } from "./lifecycle/logging.ts";
export { Admission, type Arrival, arrival } from "./lifecycle/admission.ts";
export { anythingStands, isSafe, MAY_STAND } from "./lifecycle/retry_advice.ts";
export type { TakesKey } from "./openapi/operation.ts";
export { isEndless, isStreamed } from "./reply/to_response.ts";
export { hasForm } from "./request/peek.ts";
export type { Refusing } from "./routing/middleware.ts";
export type { Peeked, Sent };

/** Calls `change`, and `undo` if a unit around it fails. */
export function tentatively(change: () => void, undo?: () => void): Program<void> {
  return control((fiber) => {
    change();
    if (undo !== undefined) fiber.defer("run", undefined, undo);
  });
}

/**
 * Runs `save` after the request's commit and before the response, unless a failure comes first. If it
 * fails, the reply to its error is sent instead. `committed` says that the request has succeeded at
 * work that stands.
 */
export function afterCommit<R>(
  save: (committed: boolean) => Program<unknown, R>,
): Program<void, R> {
  const saving = control((fiber) => save(!Ending.of(fiber).failed && fiber.unit.mayStand));
  return control((fiber) => fiber.defer("run", saving));
}

/** Yields whether the note of `beforeFirstWrite` has still to be written, or to be committed. */
export const noteIsDue: Program<boolean, Async> = control(({ scheduler }) =>
  computation(() => scheduler.notice !== undefined)
);

/** Yields whether what is given to the `Store` stays in this process: in its memory, and unrecorded. */
export const storeIsPrivate: Program<boolean> = control((fiber) =>
  fiber.observer === undefined && fiber.handler("Store")?.recipe.keeps === "memory"
);

/**
 * Runs `beat` every `ms` until the request is over. Each is a run of its own, so it is in no
 * transaction and no recording, and its typed errors are ignored.
 */
export function whileRunning<R>(ms: number, beat: Program<unknown, R>): Program<void, R> {
  return control((fiber) => {
    const ending = Ending.of(fiber);
    // A replay and a simulation have no handlers that they could ask unobserved.
    if ((ending.app as CompiledApp).observe !== undefined) return;
    const { handlers, scheduler } = fiber;
    const report = (error: unknown) => ending.report(error);
    const due = scheduler.now() + ms;
    let stop = () => {};
    const begin = () => {
      stop = scheduler.after(Math.max(0, due - scheduler.now()), run);
    };
    // A timer is costly, and most requests end before they are found to be slow.
    if (ms >= 1_000 && ending.seemsQuick) ending.whenSlow(begin);
    else begin();
    function run(): void {
      const beating = new Fiber(new Scheduler({ report }), reopened(handlers, false), (outcome) => {
        const exit = exitOf(outcome);
        if (exit.tag === "Defect") report(exit.error);
        if (!beating.isCancelled) stop = scheduler.after(ms, run);
      });
      stop = () => beating.cancel(undefined);
      beating.resume(Resource.scoped(beat));
    }
    ending.addWatcher({ sent: () => stop(), closed: () => stop() });
  });
}

/** Runs what `step` gives for the request that is being served, and nothing in any other run. */
export function inRequest<A, R>(
  step: (context: Context) => Program<A, R> | undefined,
): Program<A | undefined, R> {
  return control(({ scheduler: { host } }) => host.exchange && step(host.exchange as Context));
}

/** The middleware around the request's route: the app's, and then its groups'. */
export function layersOf(context: Context): Layer[] {
  const { app, endpoint } = context as Exchange;
  const grouped = (endpoint as CompiledRoute | undefined)?.layers ?? [];
  return [...(app as CompiledApp).layers, ...grouped];
}

/** What the middleware between `outer` and the route provide, by name. */
export function providedInside(context: Context, outer: unknown): string[] {
  const layers = layersOf(context);
  const provided = [];
  for (let at = layers.indexOf(outer as Layer) + 1; at < layers.length; at++) {
    const { provides } = layers[at].options;
    if (provides) provided.push(Object(provides).capability);
  }
  return provided;
}

/** Reads the body ahead of the route, which gets it whole, but for the field that is `reserved`. */
export function peekAtBody(
  context: Context,
  reserved: string,
): Program<() => Peeked | Promise<Peeked>, Exception<BadRequest>> {
  const exchange = context as Exchange;
  exchange.body.reserved = reserved;
  return peek(exchange, (exchange.endpoint as CompiledRoute | undefined)?.node.options ?? {});
}

/** Says that it does no harm to send the request again, so a 503 invites that. */
export function markKeyed(context: Context): void {
  (context as Exchange).keyed = true;
}

/** A reply that has been through the middleware before. Now they can only add headers that it lacks. */
export function verbatim(
  status: number,
  headers: HeaderValues,
  body: Uint8Array<ArrayBuffer>,
): Reply {
  const reply = new Draft(status, body, undefined, addHeaders(NO_HEADERS, headers));
  return reply.withExtras({ succeeds: true, finish: (outer) => reply.withDefaults(outer.headers) });
}

/** The status and the headers that a reply with these parts is sent with. */
export function headOf(parts: Pick<Draft, "status" | "type" | "headers">): Response {
  return toResponse(new Draft(parts.status, null, parts.type, parts.headers), null);
}

/** Runs `tell` when nothing can change the status any more, or when the request was cancelled. */
export function beforeResponse<R>(tell: (sent: Sent) => Program<unknown, R>): Program<void, R> {
  return control((fiber) => Ending.of(fiber).beforeResponse(fiber, tell));
}

/** Runs `write` now, and again before the response if a rollback may have taken it back. */
export function whateverHappens<R>(write: Program<unknown, R>): Program<unknown, R> {
  return control((fiber) => {
    const ending = Ending.of(fiber);
    const tentative = fiber.inTransaction;
    ending.beforeResponse(fiber, () => tentative || ending.failed ? write : undefined);
    return write;
  });
}

/** If `reply` may bring news after it has begun, ends it before any part for which `check` is false. */
export function onlyWhile<R>(reply: Reply, check: () => Program<boolean, R>): Program<void, R> {
  return control((fiber) => {
    const ending = Ending.of(fiber);
    if (!needsWarrant(reply as Draft, ending.exchange.method)) return;
    // A replay and a simulation have no handlers that they could ask unobserved.
    if ((ending.app as CompiledApp).observe !== undefined) return;
    const report = (error: unknown) => ending.report(error);
    ending.warrant = warrant(check, reopened(fiber.handlers, false), report, ending.warrant);
  });
}

/**
 * `Async.compute` for a function that touches nothing, so a replay may call it where the recording
 * has no answer. `cookie` names the one that it checks, whose redaction then does no harm.
 */
export function computation<A>(start: () => A | Promise<A>, cookie = ""): Program<A, Async> {
  return control((fiber) => {
    if (fiber.observer !== undefined) {
      return Async.compute(Object.assign(start, { checksCookie: cookie }) as () => Promise<A>);
    }
    // Only an observer needs an operation, which would cost an `AbortSignal`.
    const result = start();
    if (!(result instanceof Promise)) return result;
    // A cancellation may come before anything waits for it.
    result.catch(() => {});
    return Async.compute(() => result);
  });
}

export function timeLimit(ms: number): Middleware<never, Async | Exception<Timeout>> {
  inRange("set up timeout", "ms", ms, 1);
  return new Layer({ errorStatuses: [504], limitMs: ms }, (_, next) => within(ms, next)) as never;
}

export function conditionalReplies(): Middleware {
  return new Layer(
    {},
    (context, next) =>
      context.method === "GET" || context.method === "HEAD"
        ? chain(next, (reply: Draft) => conditional(reply, context as Exchange))
        : next,
  ) as never;
}

/** Adds the headers that a reply lacks. They are checked here, and not on every request. */
export function defaultHeaders(overHttp: HeaderValues, overHttps: HeaderValues): Middleware {
  const [plain, secure] = [overHttp, overHttps].map((values) => {
    const list = addHeaders(NO_HEADERS, values);
    return (reply: Draft) => reply.withDefaults(list);
  });
  return new Layer(
    { always: true },
    (context, next) => chain(next, (context as Exchange).secure ? secure : plain),
  ) as never;
}

/** What the client asked for, which unlike `context.url` costs no parsing. */
export function targetOf(context: Context): Pick<Exchange, "origin" | "outerPath" | "search"> {
  return context as Exchange;
}
