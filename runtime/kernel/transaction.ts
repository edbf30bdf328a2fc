/** A transaction as a unit: it commits or rolls back, exactly once, and then runs what waited for it. */
import { afterCleanup } from "./cleanup.ts";
import type { Fiber } from "./fiber.ts";
import { chain, control, type Halt, halt, isHalt, type Untyped } from "./instruction.ts";
import { beforeWrite, NOTE_FIRST } from "./notice.ts";
import { Scope } from "./scope.ts";
import type { Deferred } from "./unit.ts";
import { wrote } from "./writes.ts";

const RETRIED = halt({ tag: "Cancelled", reason: "The transaction runs again" });

/** One attempt. It begins when it is made, and is the frame that the transaction's program ends in. */
export abstract class Transaction extends Scope {
  /** Set once it has begun to commit or to roll back. */
  ended = false;

  constructor(protected readonly fiber: Fiber) {
    super(fiber);
    this.transaction = this;
  }

  /** The operation that commits. */
  protected abstract commit(): unknown;
  /** The operation that rolls back, and yields whether the attempt has lost a conflict. */
  protected abstract rollBack(): unknown;
  /** Whether an attempt that has lost a conflict is followed by another. */
  protected abstract retries(): boolean;
  /** The program of another attempt. */
  protected abstract again(): unknown;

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
      return fiber.masked(this.commit(), (outcome: unknown) => {
        answered();
        scheduler.refuel();
        committed = !isHalt(outcome);
        return committed ? value : outcome;
      });
    };
    fiber.onEnd(end);
    return scheduler.unbroken(fiber, () => fiber.inTurn(send));
  }

  /**
   * For the handler that answers `commit`, unless this is only a savepoint: runs `write`, which makes
   * it stand, between the work that waits for that. A replay has no such handler, and expects none of it.
   */
  save(write: () => unknown): unknown {
    const { fiber } = this;
    const notice = fiber.owedNotice;
    if (notice !== undefined && this.outer!.transaction) return NOTE_FIRST;
    const saved = () => {
      wrote(fiber);
      notice?.settle(fiber);
      return this.#runWaiting("transaction");
    };
    const failed = (halted: Halt) => {
      if (Object(Object(halted.a).error).uncertain) wrote(fiber, true);
      return halted;
    };
    fiber.stack.push({ resume: saved, unwind: failed }, write, () => notice?.write(fiber));
    return this.#runWaiting("prepared");
  }

  /** Runs, outside the transaction, what was waiting for it to get this far. */
  #runWaiting(until: Deferred["until"]): unknown {
    if (!this.hasDeferred) return undefined;
    const { fiber, fiber: { handlers, unit } } = this;
    const waiting = this.take(until);
    const from = (index: number): unknown => {
      if (index === waiting.length) {
        fiber.handlers = handlers;
        fiber.unit = unit;
        return undefined;
      }
      const next = (outcome: unknown) => {
        if (isHalt(outcome) && outcome.a.tag !== "Cancelled") {
          const message = "Cannot finish what was waiting for a commit: the commit itself stands";
          fiber.scheduler.host.report(new Error(message, { cause: outcome.a.error }));
        }
        return from(index + 1);
      };
      fiber.handlers = waiting[index].handlers;
      return chain(waiting[index].program, { resume: next, unwind: next });
    };
    fiber.unit = this.outer!;
    return from(0);
  }

  /** The program of the next attempt, if there is to be one. */
  #next(outcome: unknown, conflicted: boolean): unknown {
    if (outcome === NOTE_FIRST && this.outer!.transaction === undefined) {
      return control(beforeWrite, () => this.again());
    }
    const retriable = conflicted && (!isHalt(outcome) || outcome.a.tag === "Failure");
    return retriable && this.retries() ? this.again() : undefined;
  }

  #rollBack(outcome: unknown, failure: Halt): unknown {
    const { fiber } = this;
    return fiber.masked(this.rollBack(), (conflicted: unknown) => {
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

/**
 * Runs `program` now or, inside a transaction, after the outermost one has committed. Programs that
 * were put off run in order and cannot be interrupted, and their errors are only reported. They are
 * dropped if a unit around them fails first, or if the result of the commit is unknown. Then
 * `undo` is called.
 */
export function afterCommit(program: unknown, undo?: Deferred["undo"]): Untyped {
  return control((fiber) => {
    if (!fiber.inTransaction) return program;
    fiber.unit.checkOpen("wait for a commit");
    fiber.defer("transaction", program, undo);
  });
}
