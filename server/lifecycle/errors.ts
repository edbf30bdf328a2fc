/** The one error path: every route and middleware ends in a reply, however its program ends. */
import {
  control,
  type Fiber,
  type Frame,
  type Halt,
  type Host,
  runnable,
  Unhandled,
} from "../../runtime/kernel.ts";
import type { Context } from "../request/context.ts";
import { type BadRequest, Refusal } from "../request/body/refusal.ts";
import { pairsOf } from "../reply/header_list.ts";
import { problem } from "../reply/problem.ts";
import type { Problem } from "../reply/problem_details.ts";
import { toDraft } from "../reply/makers.ts";
import type { Draft, Recipient } from "../reply/reply.ts";
import { logViolation } from "./blame.ts";
import { MAY_STAND, TRY_AGAIN, withAdvice } from "./retry_advice.ts";

/** A request whose errors can be replied to. */
export interface ErrorHost extends Recipient, Host {
  readonly exchange: Recipient["exchange"];
  readonly app: Recipient["app"] & {
    readonly errors: ReadonlyMap<string, (error: never, context: Context) => unknown>;
  };
}

/**
 * The framework's own errors, which an app need not map. An error of the app's that has only
 * the tag of one, and not the fields that its reply reads, must be mapped.
 * @internal
 */
export type DefaultError = BadRequest | {
  readonly tag: "ParseError";
  readonly issues: Problem["issues"];
} | {
  readonly tag:
    | "StoreUnavailable"
    | "MessagesMissed"
    | "RunNotFound"
    | "Timeout"
    | "ConstraintViolation"
    | "TransactionConflict"
    | "SqlUnavailable";
};

/** `withAdvice` takes the invitation back if the request has done something that may stand. */
const tryAgain = () => problem(503, { detail: TRY_AGAIN, headers: { "retry-after": "1" } });

type DefaultReply = (error: never, context: Context) => unknown;

export const DEFAULT_REPLIES: Record<DefaultError["tag"], DefaultReply> = {
  BadRequest: ({ status, detail }: BadRequest) =>
    problem(status, { detail, headers: { "retry-after": status === 503 ? "1" : undefined } }),
  ParseError: ({ issues }: Pick<Problem, "issues">) =>
    problem(422, { detail: "The input is not valid.", issues }),
  StoreUnavailable: (error: { readonly committed?: boolean }) =>
    error.committed
      ? problem(503, {
        detail: "The request was carried out, but your session may not be updated.",
        mayStand: true,
      })
      : tryAgain(),
  ConstraintViolation: ({ kind }: { readonly kind?: string }) =>
    kind === "value"
      ? problem(422, { detail: "The input has a value that cannot be stored." })
      : problem(409, { detail: "The request conflicts with what is stored." }),
  TransactionConflict: tryAgain,
  MessagesMissed: tryAgain,
  RunNotFound: () => problem(404),
  SqlUnavailable: (error: { readonly uncertain?: boolean }) =>
    error.uncertain ? problem(503, { detail: MAY_STAND, mayStand: true }) : tryAgain(),
  Timeout: () => problem(504, { detail: "The request took too long." }),
};

/** Logs a defect, and gives the reply that says no more than where to find it in the log. */
export function defectReply(error: unknown, host: ErrorHost): Draft {
  if (error instanceof Unhandled) nameRoute(error, host.exchange);
  host.report(error);
  return toDraft(problem(500, { requestId: host.exchange.requestId }), host);
}

function nameRoute(error: Error, { method, route }: Context): void {
  if (route === undefined) return;
  const { message, stack } = error;
  error.message = `${message}. The route is ${method} ${route}`;
  error.stack = stack?.replace(message, () => error.message);
}

function replyTo(halt: Halt, fiber: Fiber, mapped: boolean): unknown {
  const exit = halt.a;
  const host = fiber.scheduler.host as ErrorHost;
  if (exit.tag === "Cancelled") return halt;
  // A body's stream errors with its refusal, which comes back as a defect from whatever read it.
  if (exit.tag === "Defect" && !(exit.error instanceof Refusal)) {
    return defectReply(exit.error, host);
  }

  const tag = (exit.error as { tag?: string } | undefined)?.tag;
  const reply = mapped ? host.app.errors.get(tag!) : LAST_RESORTS.get(tag!);
  if (reply === undefined) {
    // Only the tag is logged: the rest of an error may hold what a user typed.
    const which = typeof tag === "string" ? `the error "${tag}"` : "an error with no tag";
    const cause = mapped
      ? `errors has no reply for it. ${Unhandled.HIDDEN_BY_A_TYPE}`
      : "it was raised by the reply to another";
    return defectReply(new Unhandled(`Cannot reply to ${which}: ${cause}`), host);
  }
  if (tag === "ConstraintViolation") logViolation(exit.error, host.exchange, fiber);
  fiber.stack.push(UNMAPPED, (value) => toDraft(withAdvice(value, host.exchange, fiber), host));
  return control(() => runnable(reply(exit.error as never, host.exchange)));
}

const LAST_RESORTS: ErrorHost["app"]["errors"] = new Map(Object.entries(DEFAULT_REPLIES));

/** Covers the reply to an error. Its own errors get only default replies, so there is no circle. */
const UNMAPPED: Frame = {
  resume: (reply) => reply,
  unwind: (halt, fiber) => replyTo(halt, fiber, false),
};

/** Turns a failure or a defect into a reply that carries it. Values and cancellation pass. */
export const ERROR_REPLY: Frame = {
  resume: (value) => value,
  unwind(halt, fiber) {
    fiber.stack.push((reply: Draft) => reply.withExtras({ failure: halt }));
    return replyTo(halt, fiber, true);
  },
};

/** The reply to an error that came after `reply`. It keeps what middleware adds to every reply. */
export function inPlaceOf(reply: Draft, error: Draft): Draft {
  return error.withHeaders(pairsOf(reply.headers).filter(([name]) => ON_EVERY_REPLY.test(name)));
}

const ON_EVERY_REPLY = /^(access-control-|cross-origin-|x-|vary$)|-(policy|security)$/;
