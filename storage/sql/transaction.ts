/** `Sql.transaction` as a program: it begins, and then commits or rolls back, exactly once. */
import {
  afterCleanup,
  beginCommit,
  chain,
  closeScope,
  control,
  exitOf,
  type Fiber,
  type Halt,
  hiddenFailure,
  inTurn,
  isHalt,
  openScope,
  runnable,
  shielded,
  type Untyped,
  WROTE,
} from "../../runtime/kernel.ts";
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
  const undos: (() => void)[] = [];
  /** How the commit ended, once it has. */
  let result: "committed" | Halt | undefined;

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

  const commit = (value: unknown): unknown => {
    // Around a route, the value may be the reply to an error.
    if (hiddenFailure(fiber, part, value) !== undefined) return value;
    if (fiber.scheduler.unfinished?.inside(begun) !== undefined) {
      const resume = (waited: unknown) => isHalt(waited) ? waited : chain(value, commit);
      return shielded(fiber, control(waitInside, begun), resume);
    }
    const send = () => {
      const answered = beginCommit(fiber);
      return shielded(fiber, op.commit(), (outcome: unknown) => {
        answered();
        result = isHalt(outcome) ? outcome : "committed";
        return result === "committed" ? value : result;
      });
    };
    return fiber.scheduler.unbroken(() => inTurn(fiber, send));
  };

  const end = (outcome: unknown) => {
    if (result === "committed") return fiber.transaction = outer, WROTE.resume(outcome, fiber);
    // A commit that a simulation has failed afterwards has left the transaction already.
    fiber.transaction = begun;
    if (begun.timedOut) {
      if (isHalt(outcome)) undos.forEach((undo) => undo());
      return rollBackBehind(fiber, begun), outcome;
    }
    // No other request can see what is not committed, so a reply that is due need not wait for this.
    return shielded(fiber, op.rollback(), (conflicted: unknown) => {
      fiber.transaction = outer;
      if (isHalt(result)) WROTE.unwind(result, fiber);
      const again = conflicted === true && retries >= 1 &&
        (!isHalt(outcome) || outcome.a.tag === "Failure");
      // The reply to an error has had its failure undone already, and what it did itself stands.
      if (again || isHalt(outcome)) undos.forEach((undo) => undo());
      return again
        ? transaction(program, beginning, retries - 1)
        : afterCleanup(fiber, outcome, conflicted);
    });
  };

  fiber.transaction = begun;
  stack.push(
    { resume: end, unwind: end, onRollback: (undo) => void undos.push(undo) },
    commit,
    { resume: release, unwind: release },
  );
  return chain(
    op.begin(beginning),
    () => typeof program === "function" ? runnable(program()) : program,
  );
}

/** Work that timed out may be half-way through an uninterruptible section. */
function waitInside(fiber: Fiber, begun: Begun): unknown {
  const work = fiber.unfinished().inside(begun);
  if (work === undefined) return undefined;
  fiber.stack.push(() => waitInside(fiber, begun));
  return fiber.unfinished().wait(fiber, work);
}

/** Rolls back once that work has ended, on a fiber of its own, so that the 504 is not late. */
function rollBackBehind(fiber: Fiber, begun: Begun): void {
  const report = (outcome: unknown) => {
    const exit = exitOf(outcome);
    if (exit.tag === "Defect") fiber.scheduler.host.report(exit.error);
  };
  const closer = fiber.fork((outcome) => (report(outcome), ended()));
  fiber.transaction = begun.outer;
  const ended = fiber.unfinished().addFiber(fiber);
  const rollBack = (waited: unknown) => (report(waited), op.rollback());
  const program = chain(control(waitInside, begun), { resume: rollBack, unwind: rollBack });
  closer.resume(control(() => shielded(closer, program, (outcome) => outcome)));
}
