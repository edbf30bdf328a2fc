/** The one error path: every route and middleware ends in a reply, however its program ends. */
import type { Fiber } from "../../runtime/fiber.ts";
import { control, type Frame, type Halt } from "../../runtime/instruction.ts";
import { unicodeEscape } from "../../schema/preview.ts";
import type { Context } from "../request/context.ts";
import type { Exchange } from "../request/exchange.ts";
import { type BadRequest, Refusal } from "../request/body/refusal.ts";
import { type Problem, problem } from "../reply/problem.ts";
import { toDraft } from "../reply/makers.ts";
import type { Draft } from "../reply/reply.ts";
import { noteUpgrade, wasUpgraded } from "../reply/upgrade.ts";

export type ErrorReplies = ReadonlyMap<string, (error: never, context: Context) => unknown>;

/**
 * The framework's own errors, which an app need not map. An error of the app's that has only
 * the tag of one, and not the fields that its reply reads, must be mapped.
 * @internal
 */
export type DefaultError = BadRequest | {
  readonly tag: "ParseError";
  readonly issues: Problem["issues"];
} | { readonly tag: "StoreUnavailable" | "Timeout" };

export const DEFAULT_REPLIES: Record<DefaultError["tag"], (error: never) => unknown> = {
  BadRequest: ({ status, detail }: BadRequest) => problem(status, { detail }),
  ParseError: ({ issues }: Pick<Problem, "issues">) =>
    problem(422, { detail: "The input is not valid.", issues }),
  StoreUnavailable: () =>
    problem(503, { detail: "Please try again shortly.", headers: { "retry-after": "1" } }),
  Timeout: () => problem(504, { detail: "The request took too long." }),
};

/** Logs a defect, and gives the reply that says no more than where to find it in the log. */
export function defectReply(error: unknown, exchange: Exchange): Draft {
  exchange.report(error);
  return toDraft(problem(500, { requestId: exchange.requestId }), exchange);
}

class Boundary implements Frame {
  /** `inner` covers the reply to an error, whose own errors must not be mapped in a circle. */
  constructor(readonly inner?: Boundary) {}

  resume(value: unknown, fiber: Fiber): unknown {
    try {
      return toDraft(value, fiber.scheduler.host as Exchange);
    } catch (error) {
      return this.unwind(fiber.defect(error), fiber);
    }
  }

  unwind(halted: Halt, fiber: Fiber): unknown {
    const exit = halted.a;
    const exchange = fiber.scheduler.host as Exchange;
    if (wasUpgraded(exchange.request)) noteUpgrade(exchange);
    if (exit.tag === "Cancelled") return halted;
    exchange.failure ??= halted;
    // A body's stream errors with its refusal, which comes back as a defect from whatever read it.
    if (exit.tag === "Defect" && !(exit.error instanceof Refusal)) {
      return defectReply(exit.error, exchange);
    }

    const tag = (exit.error as { tag?: string } | undefined)?.tag;
    const reply = this.inner && exchange.app.errors.get(tag!);
    if (reply === undefined) {
      // Only the tag is logged: the rest of an error may hold what a user typed.
      const which = typeof tag === "string" ? `the error "${tag}"` : "an error with no tag";
      return defectReply(
        new Error(`Cannot reply to ${which}: errors has no reply for it`),
        exchange,
      );
    }
    fiber.stack.push(this.inner!);
    return control(() => reply(exit.error as never, exchange));
  }
}

export const BOUNDARY: Frame = new Boundary(new Boundary());

/** Writes one entry. Later lines are indented and control characters escaped, so none can be forged. */
export function logDefect(error: unknown, { method, path, requestId }: Context): void {
  const entry = `Defect in ${method} ${path} (request ${requestId}): ${Deno.inspect(error)}`
    .replace(
      /[^\P{Cc}\n]|[\u2028\u2029]/gu,
      unicodeEscape,
    )
    .replaceAll("\n", "\n  ");
  console.error("%s", entry);
}
