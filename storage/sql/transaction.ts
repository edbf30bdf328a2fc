/** `Sql.transaction` as a unit: it begins, and then commits or rolls back, exactly once. */
import {
  afterCleanup,
  beforeWrite,
  chain,
  control,
  type Fiber,
  type Halt,
  halt,
  inTurn,
  isHalt,
  masked,
  NOTE_FIRST,
  runnable,
  Scope,
  type Untyped,
} from "../../runtime/kernel.ts";
import { inRange } from "../../runtime/support.ts";
import type { Contender } from "./contention.ts";
import { type Beginning, op } from "./operations.ts";
import type { Begun, Session } from "./session.ts";

/** How often a transaction runs again by itself. Retries take turns, so few need more than two. */
const MOST_RETRIES = 100;

const RETRIED = halt({ tag: "Cancelled", reason: "The transaction runs again" });

/** Without `retries`, a conflict is retried as long as nothing that the attempt did may stand. */
export function transaction(program: unknown, beginning: Beginning, retries?: number): Untyped {
  if (retries !== undefined) inRange("begin a transaction", "retries", retries, 0);
  return control((fiber) => {
    const contender: Contender = { losses: 0, counted: retries !== undefined, endTurn: undefined };
    const leave = (outcome: unknown) => {
      contender.endTurn?.();
      return outcome;
    };
    const attempts: Attempts = {
      retries: ({ stands, outlived }) =>
        ++contender.losses <= (retries ?? (stands || outlived ? 0 : MOST_RETRIES)),
      next: control(inTurn, () => {
        fiber.stack.push(new Attempt(fiber, contender, attempts));
        return chain(
          op.begin(beginning),
          () => typeof program === "function" ? runnable(program()) : program,
        );
      }),
    };
    fiber.stack.push({ resume: leave, unwind: leave });
    return attempts.next;
  });
}

interface Attempts {
  /** Whether an attempt that has lost a conflict is followed by another. */
  retries(lost: Attempt): boolean;
  readonly next: unknown;
}

/** It is the frame that the transaction's program ends in. */
class Attempt extends Scope implements Begun {
  readonly unit = this;
  ended = false;
  session: Session | undefined = undefined;
  readonly #height: number;

  constructor(
    private readonly fiber: Fiber,
    readonly contender: Contender,
    private readonly attempts: Attempts,
  ) {
    super(fiber);
    this.transaction = this;
    this.#height = fiber.stack.length;
  }

  /** A savepoint for every statement would double the round trips, so only these get one. */
  survivesFailure(asking: Fiber): boolean {
    const { fiber } = this;
    return asking !== fiber || this.hasResources(fiber) || fiber.stack.some(
      (frame, at) => at >= this.#height && typeof frame !== "function" && frame.survives,
    );
  }

  /** What the program acquired is released inside the transaction, unless it is needed longer. */
  override resume(outcome: unknown, fiber: Fiber): unknown {
    if (this.hasResources(fiber)) {
      const lent = isHalt(outcome) ? undefined : this.lend(outcome, fiber);
      if (lent === undefined) return this.release(outcome, fiber);
      outcome = lent.value;
    }
    const failure = this.failureIn(outcome, fiber);
    return failure === undefined ? this.#commit(outcome) : this.#rollBack(outcome, failure);
  }

  #commit(value: unknown): unknown {
    const { fiber, fiber: { scheduler } } = this;
    let committed = false;
    const end = (outcome: unknown) => {
      if (!committed) return this.#rollBack(outcome, outcome as Halt);
      if (this.changed !== undefined && this.outer!.transaction === undefined) {
        this.changed = "saved";
      }
      this.end(fiber);
      return outcome;
    };
    const send = () => {
      const answered = scheduler.commits.begin(fiber);
      return masked(fiber, op.commit(), (outcome: unknown) => {
        answered();
        scheduler.refuel();
        committed = !isHalt(outcome);
        return committed ? value : outcome;
      });
    };
    fiber.stack.push({ resume: end, unwind: end });
    return scheduler.unbroken(fiber, () => inTurn(fiber, send));
  }

  /** The program of the next attempt, if there is to be one. */
  #next(outcome: unknown, conflicted: boolean): unknown {
    if (outcome === NOTE_FIRST && this.outer!.transaction === undefined) {
      return control(beforeWrite, () => this.attempts.next);
    }
    const retriable = conflicted && (!isHalt(outcome) || outcome.a.tag === "Failure");
    return retriable && this.attempts.retries(this) ? this.attempts.next : undefined;
  }

  #rollBack(outcome: unknown, failure: Halt): unknown {
    const { fiber } = this;
    return masked(fiber, op.rollback(), (conflicted: unknown) => {
      const next = this.#next(outcome, conflicted === true);
      // An attempt that is followed by another leaves nothing, not even what dealt with its failure.
      this.undo(next === undefined ? failure : RETRIED);
      if (next !== undefined) this.failure = undefined;
      this.holds = this.lasts = false;
      if (this.changed === "held") this.changed = undefined;
      this.end(fiber);
      return next ?? afterCleanup(fiber, outcome, conflicted);
    });
  }
}
