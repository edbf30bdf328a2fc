/** What the framework's own middleware may ask of a request and its ending. It is not exported. */
import {
  afterRun,
  chain,
  control,
  inRange,
  inTransaction,
  mayStand,
  Notice,
  start,
} from "../runtime/kernel.ts";
import { Async, type Exception, type Program, type Timeout } from "../runtime/mod.ts";
import { isEndless } from "./reply/to_response.ts";
import { warrant } from "./lifecycle/warrant.ts";
import { reopened } from "./lifecycle/reopen.ts";
import type { CompiledApp } from "./app/compiled.ts";
import { within } from "./lifecycle/deadline.ts";
import { Ending, type Sent } from "./lifecycle/ending.ts";
import { conditional } from "./reply/conditional.ts";
import { addHeaders, type HeaderValues } from "./reply/header_list.ts";
import { type Draft, NO_HEADERS, type Reply } from "./reply/reply.ts";
import type { Context } from "./request/context.ts";
import type { Exchange } from "./request/exchange.ts";
import { Layer, type Middleware } from "./routing/middleware.ts";

export {
  asBookkeeping,
  type AsProgram,
  inQuotes,
  isoTime,
  printSoon,
  runnable,
  type StepOrGenerator,
} from "../runtime/kernel.ts";
export { logging } from "./lifecycle/logging.ts";
export { Admission, type Arrival, arrival } from "./lifecycle/admission.ts";
export type { Sent };

/** Calls `change`, and `undo` if a unit around it fails. */
export function tentatively(change: () => void, undo?: () => void): Program<void> {
  return control((fiber) => {
    change();
    if (undo !== undefined) afterRun(fiber, undefined, undo);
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
  const saving = control((fiber) => save(!Ending.of(fiber).failed && mayStand(fiber)));
  return control((fiber) => afterRun(fiber, saving));
}

/**
 * Runs `note` once, before the request first does something that may stand. If that is a commit,
 * `note` runs inside its transaction, and again if that is retried. Its failure stops the write.
 */
export function beforeFirstWrite<R>(note: Program<unknown, R>): Program<void, R> {
  return control((fiber) => void (fiber.scheduler.notice = new Notice(note, fiber.handlers)));
}

/** Runs `tell` when nothing can change the status any more, or when the request was cancelled. */
export function beforeResponse<R>(tell: (sent: Sent) => Program<unknown, R>): Program<void, R> {
  return control((fiber) => Ending.of(fiber).beforeResponse(fiber, tell));
}

/** Runs `write` now, and again before the response if a rollback may have taken it back. */
export function whateverHappens<R>(write: Program<unknown, R>): Program<unknown, R> {
  return control((fiber) => {
    const ending = Ending.of(fiber);
    const tentative = inTransaction(fiber);
    ending.beforeResponse(fiber, () => tentative || ending.failed ? write : undefined);
    return write;
  });
}

/** If `reply` is an event stream or a socket, ends it before any message for which `check` is false. */
export function onlyWhile<R>(reply: Reply, check: () => Program<boolean, R>): Program<void, R> {
  return control((fiber) => {
    const ending = Ending.of(fiber);
    // A replay and a simulation have no handlers that they could ask unobserved.
    if (!isEndless(reply as Draft) || (ending.app as CompiledApp).observe !== undefined) return;
    const report = (error: unknown) => ending.report(error);
    ending.warrant = warrant(start(check), reopened(fiber.handlers, false), report, ending.warrant);
  });
}

/**
 * `Async.compute` for a function that touches nothing, so a replay may call it where the recording
 * has no answer. `cookie` names the one that it checks, whose redaction then does no harm.
 */
export function computation<A>(start: () => A | Promise<A>, cookie = ""): Program<A, Async> {
  (start as { checksCookie?: string }).checksCookie = cookie;
  return Async.compute(start as () => Promise<A>);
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

/** The path that the client asked for, with the base path and the prefix of any mount. */
export function outerPath(context: Context): string {
  return (context as Exchange).outerPath;
}
export type { Refusing } from "./routing/middleware.ts";
