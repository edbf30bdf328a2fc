/** A streamed body or a socket outlives its reply, and may outlive the right to it too. */
import { type Binding, exitOf, Fiber, Scheduler } from "../../runtime/kernel.ts";
import { type Program, Resource } from "../../runtime/mod.ts";
import { abortReason } from "../../runtime/support.ts";
import type { Draft } from "../reply/reply.ts";
import { isEndless, isStreamed } from "../reply/to_response.ts";
import { isSafe } from "./retry_advice.ts";

/** Says whether the right still holds. It is asked before each message. */
export type Warrant = () => boolean | Promise<boolean>;

export const revoked: () => unknown = abortReason("The session has ended");

/**
 * A body whose length is known was settled when its request was let in. One that answers a write is
 * that write's work, which runs to its end, and which may itself have ended the right.
 */
export function needsWarrant(reply: Draft, method: string): boolean {
  if (!isStreamed(reply)) return false;
  return isEndless(reply) || isSafe(method) && reply.header("content-length") === null;
}

/** It holds while `check` yields true, and then `inner` holds too. An error counts as false. */
export function warrant(
  check: () => Program<boolean, unknown>,
  handlers: Binding | undefined,
  report: (error: unknown) => void,
  inner: Warrant | undefined,
): Warrant {
  const own: Warrant = () => {
    let holds: boolean | undefined;
    let settle: ((holds: boolean) => void) | undefined;
    // In a run of its own, so that a recording of the stream has none of its steps.
    new Fiber(new Scheduler({ report }), handlers, (outcome) => {
      const exit = exitOf(outcome);
      if (exit.tag === "Defect") report(exit.error);
      holds = outcome === true;
      settle?.(holds);
    }).resume(Resource.scoped(check));
    return holds ?? new Promise((resolve) => settle = resolve);
  };
  return inner === undefined ? own : async () => await own() && await inner();
}
