/** `Sql.transaction` as a program: it begins, and then commits or rolls back, exactly once. */
import type { Fiber } from "../runtime/fiber.ts";
import { runnable } from "../runtime/gen.ts";
import { chain, control, isHalt, type Untyped } from "../runtime/instruction.ts";
import { inTurn } from "../runtime/perform.ts";
import {
  afterCleanup,
  closeScope,
  hiddenFailure,
  masked,
  openScope,
  shielded,
} from "../runtime/scope.ts";
import { type Beginning, op } from "./operations.ts";
import type { Begun } from "./session.ts";

export function transaction(program: unknown, beginning: Beginning, retries = 0): Untyped {
  if (!(retries >= 0)) {
    throw new RangeError(`Cannot begin a transaction: retries must be 0 or more, got ${retries}`);
  }
  return control((fiber) => inTurn(fiber, () => attempt(fiber, program, beginning, retries)));
}

function attempt(fiber: Fiber, program: unknown, beginning: Beginning, retries: number): unknown {
  const { part, stack, transaction: outer } = fiber;
  const [scope, height] = [openScope(fiber), stack.length];
  let committed = false;

  const begun: Begun = {
    outer,
    ended: false,
    waiting: [],
    // A savepoint for every statement would double the round trips, so only these get one.
    survivesFailure: (asking) =>
      asking !== fiber || openScope(fiber) > scope ||
      stack.some((frame, at) => at >= height && typeof frame !== "function" && frame.survives),
  };

  /** What the program acquired is released inside the transaction, unless a reply still needs it. */
  const release = (outcome: unknown) => {
    const hidden = hiddenFailure(fiber, part, outcome);
    const isReply = !isHalt(outcome) && hidden === undefined &&
      (fiber.part !== part || fiber.scheduler.host.streams?.(outcome));
    return isReply ? outcome : closeScope(fiber, scope, outcome, hidden);
  };

  // Around a route, the value may be the reply to an error.
  const commit = (value: unknown) =>
    hiddenFailure(fiber, part, value) !== undefined ? value : inTurn(
      fiber,
      () =>
        shielded(fiber, op.commit(), (outcome: unknown) => {
          committed = !isHalt(outcome);
          return committed ? value : outcome;
        }),
    );

  const end = (outcome: unknown) => {
    if (committed) return fiber.transaction = outer, outcome;
    return masked(fiber, op.rollback(), (conflicted: unknown) => {
      fiber.transaction = outer;
      const again = conflicted === true && retries >= 1 &&
        (!isHalt(outcome) || outcome.a.tag === "Failure");
      return again
        ? transaction(program, beginning, retries - 1)
        : afterCleanup(fiber, outcome, conflicted);
    });
  };

  fiber.transaction = begun;
  stack.push({ resume: end, unwind: end }, commit, { resume: release, unwind: release });
  return chain(
    op.begin(beginning),
    () => typeof program === "function" ? runnable(program()) : program,
  );
}
