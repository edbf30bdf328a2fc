/** What the framework's own middleware may ask of a request and its ending. It is not exported. */
import { chain, control, type Fiber } from "../runtime/kernel.ts";
import { Async, type Exception, type Program, type Timeout } from "../runtime/mod.ts";
import { hasTimedOut, within } from "./lifecycle/deadline.ts";
import { Ending } from "./lifecycle/ending.ts";
import type { Sent } from "./lifecycle/pending.ts";
import { conditional } from "./reply/conditional.ts";
import { addHeaders, type HeaderValues } from "./reply/header_list.ts";
import { type Draft, NO_HEADERS } from "./reply/reply.ts";
import type { Context } from "./request/context.ts";
import type { Exchange } from "./request/exchange.ts";
import { Layer, type Middleware } from "./routing/middleware.ts";

export {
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

function unlessTimedOut(action: (fiber: Fiber, ending: Ending) => unknown): Program<never> {
  return control((fiber) => hasTimedOut(fiber) ? undefined : action(fiber, Ending.of(fiber)));
}

/** Calls `change`, and `undo` if the route or middleware that ran it fails, or one around it does. */
export function tentatively(change: () => void, undo?: () => void): Program<void> {
  return unlessTimedOut((fiber, ending) => {
    change();
    if (!ending.inFirstOrder) ending.putOff().add(fiber, { undo });
  });
}

/**
 * Runs `save` after the commit and before the response, unless a failure comes first. If it fails,
 * the reply to its error is sent instead. `committed` says that the request has done work that stands.
 */
export function afterCommit<R>(
  save: (committed: boolean) => Program<unknown, R>,
): Program<void, R> {
  return unlessTimedOut((fiber, ending) =>
    ending.inFirstOrder ? save(false) : ending.putOff().add(fiber, { save })
  );
}

/** Runs `tell` when nothing can change the status any more, or when the request was cancelled. */
export function beforeResponse<R>(tell: (sent: Sent) => Program<unknown, R>): Program<void, R> {
  return control((fiber) => Ending.of(fiber).putOff().add(fiber, { tell }));
}

/** Runs `write` now, and again before the response if a rollback may have taken it back. */
export function whateverHappens<R>(write: Program<unknown, R>): Program<unknown, R> {
  return control((fiber) => {
    const ending = Ending.of(fiber);
    const inTransaction = fiber.transaction !== undefined;
    const tell = () => inTransaction || ending.failed ? write : undefined;
    if (!ending.inFirstOrder) ending.putOff().add(fiber, { tell });
    return write;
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
