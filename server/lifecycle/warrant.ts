/** An event stream or a socket outlives its reply, and may outlive the right to it too. */
import {
  abortReason,
  type Binding,
  control,
  exitOf,
  Fiber,
  Scheduler,
  scoped,
} from "../../runtime/kernel.ts";

/** Says whether the right still holds. It is asked before each message. */
export type Warrant = () => boolean | Promise<boolean>;

export const revoked: () => unknown = abortReason("The session has ended");

/** It holds while `check` yields true, and `earlier` holds too. An error counts as false. */
export function warrant(
  check: unknown,
  handlers: Binding | undefined,
  report: (error: unknown) => void,
  earlier: Warrant | undefined,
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
    }).resume(control(scoped, check));
    return holds ?? new Promise((resolve) => settle = resolve);
  };
  return earlier === undefined ? own : async () => await earlier() && await own();
}
