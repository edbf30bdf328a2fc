/** A reply invites a retry only if nothing that the request did may stand, or it has a key. */
import { control, type Fiber } from "../../runtime/kernel.ts";
import type { Program } from "../../runtime/mod.ts";
import { Draft, NO_HEADERS } from "../reply/reply.ts";
import type { Exchange } from "../request/exchange.ts";

export const TRY_AGAIN = "Please try again shortly.";
export const MAY_STAND =
  "Part of the request may have been carried out. Check before you repeat it.";

/** Yields whether anything that the request has done may stand. */
export const anythingStands: Program<boolean> = control(({ unit }) => unit.mayStand);

/** Methods that declare a request to be a read: https://www.rfc-editor.org/rfc/rfc9110#section-9.2.1 */
export function isSafe(method: string): boolean {
  return method === "GET" || method === "HEAD" || method === "OPTIONS";
}

/** Takes the invitation out of an error's reply, and puts a warning in a 503 or a 504, if need be. */
export function withAdvice(value: unknown, { method, keyed }: Exchange, fiber: Fiber): unknown {
  if (!(value instanceof Draft || value instanceof Response) || value.status < 400) return value;
  // A safe method declares that its operations only read, unless they are known to have done more.
  const stands = isSafe(method) ? fiber.unit.hasSaved : fiber.unit.mayStand;
  // The key keeps a retry from repeating the work.
  const invites = keyed && value.status === 503;
  if (!stands && !invites) return value;
  const reply = value instanceof Draft
    ? value
    : new Draft(value.status, null, undefined, NO_HEADERS, { source: value });
  const warned = stands ? warning(reply) : reply;
  if (invites) return warned.withDefaults(["retry-after", "1"]);
  return keyed && value.status === 409 ? warned : warned.withoutHeader("retry-after");
}

function warning(reply: Draft): Draft {
  const { problem, adapt } = reply.extras;
  // A problem that has been rendered already passed through here on its way.
  if (problem === undefined || adapt === undefined) return reply;
  if (reply.status !== 503 && reply.status !== 504 || problem.mayStand) return reply;
  const { detail = TRY_AGAIN } = problem;
  const warned = detail === TRY_AGAIN ? MAY_STAND : `${detail} ${MAY_STAND}`;
  return reply.withExtras({ problem: { ...problem, detail: warned, mayStand: true } });
}
