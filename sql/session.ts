/** A transaction or a savepoint at work: what it holds, and whether it can still commit. */
import type { Fiber } from "../runtime/fiber.ts";
import { chain, control, fail, type Halt, halt, isHalt } from "../runtime/instruction.ts";
import { shielded } from "../runtime/scope.ts";
import { checkOpen, type Transaction } from "../runtime/transaction.ts";
import type { Connection, Engine, Request } from "./engine.ts";
import { type SqlError, unavailable } from "./errors.ts";
import { Lock } from "./lock.ts";
import type { Beginning, Isolation } from "./operations.ts";

const ISOLATIONS: readonly Isolation[] = ["read committed", "repeatable read", "serializable"];

/** A transaction as `transaction.ts` makes it. */
export interface Begun extends Transaction {
  /** Whether the program could go on inside it after a failure at the fiber's present place. */
  survivesFailure(fiber: Fiber): boolean;
  session?: Session;
}

const errorOf = ({ a: exit }: Halt) => exit.tag === "Failure" ? exit.error as SqlError : undefined;

export class Session {
  /** Held for a statement, and for the whole of a savepoint, whose rollback must undo only its own. */
  readonly #lock = new Lock();
  readonly #root: Session;
  #connection: Connection | undefined;
  #isolation = 0;
  #holdsParent = false;
  #hasSavepoint = false;
  /** What every later statement, and the commit, ends in. */
  #spoiled: Halt | undefined;

  constructor(
    readonly engine: Engine,
    readonly transaction: Transaction,
    /** The session of the same database that this one is a savepoint in. */
    readonly parent: Session | undefined,
  ) {
    this.#root = parent === undefined ? this : parent.#root;
  }

  begin(fiber: Fiber, beginning: Beginning): unknown {
    const { parent } = this;
    const isolation = ISOLATIONS.indexOf(beginning.isolation ?? "read committed");
    if (isolation < 0) {
      const reason = `isolation must be one of ${ISOLATIONS.join(", ")}`;
      throw new TypeError(`Cannot begin a transaction: ${reason}, got ${beginning.isolation}`);
    }
    if (parent === undefined) {
      this.#isolation = isolation;
      return this.engine.begin(fiber, beginning, (connection) => this.#connection = connection);
    }
    if (isolation > this.#root.#isolation) {
      const reason = `the transaction around it is not ${beginning.isolation}`;
      throw new Error(`Cannot begin a ${beginning.isolation} transaction: ${reason}`);
    }
    fiber.stack.push(() => {
      checkOpen(fiber, "begin a transaction");
      return parent.#refusal() ?? this.#savepoint(fiber, "savepoint", () => {
        this.#hasSavepoint = true;
      });
    });
    return parent.#lock.take(fiber, () => this.#holdsParent = true);
  }

  send(request: Request, guarded: boolean): unknown {
    return this.#lock.around((fiber) => {
      checkOpen(fiber, "run a statement");
      const send = control(() => this.#root.#connection!.send(fiber, request));
      return this.#refusal() ?? (guarded ? this.#guard(fiber, send) : chain(send, {
        resume: (answer) => answer,
        unwind: (halted) => this.#spoil(halted, false),
      }));
    });
  }

  /** PostgreSQL accepts nothing after a failed statement, unless a savepoint is rolled back. */
  #guard(fiber: Fiber, send: unknown): unknown {
    return this.#savepoint(fiber, "savepoint", () => {
      fiber.stack.push({
        resume: (answer) => this.#savepoint(fiber, "release", () => answer),
        unwind: (halted) => this.#undo(fiber, this.#spoil(halted, true)),
      });
      return send;
    });
  }

  commit(): unknown {
    return this.#lock.around((fiber) => {
      const refusal = this.#refusal();
      if (refusal !== undefined) return refusal;
      if (this.parent !== undefined) {
        return this.#savepoint(fiber, "release", () => this.#leaveParent());
      }
      fiber.stack.push({
        resume: () => this.#connection = undefined,
        unwind: (halted) => this.#spoil(halted, false),
      });
      return this.#connection!.commit(fiber);
    });
  }

  /** Undoes as much as was begun. Yields whether to run the whole transaction again might help. */
  rollback(): unknown {
    return this.#lock.around((fiber) => {
      if (this.parent !== undefined) {
        fiber.stack.push(() => (this.#leaveParent(), false));
        return this.#hasSavepoint ? this.#undo(fiber, undefined) : undefined;
      }
      const error = this.#spoiled && errorOf(this.#spoiled);
      fiber.stack.push(() => error?.tag === "TransactionConflict");
      return this.#connection?.rollback(fiber);
    });
  }

  #leaveParent(): void {
    if (this.#holdsParent) this.parent!.#lock.release();
    this.#holdsParent = this.#hasSavepoint = false;
  }

  #refusal(): unknown {
    const spoiled = this.#root.#spoiled ?? this.#spoiled;
    if (spoiled === undefined) return undefined;
    if (spoiled.a.tag !== "Cancelled") return halt({ ...spoiled.a });
    return fail(unavailable("the transaction", "one of its statements was cancelled"));
  }

  /** A conflict or an outage ends the whole transaction. Anything else can be undone by a savepoint. */
  #spoil(halted: Halt, guarded: boolean): Halt {
    const error = errorOf(halted);
    if (error !== undefined && error.tag !== "ConstraintViolation") this.#root.#spoiled ??= halted;
    else if (!guarded) this.#spoiled ??= halted;
    return halted;
  }

  /** Savepoints end in the reverse of the order they began in, so they can all have one name. */
  #savepoint(fiber: Fiber, verb: string, then: () => unknown, failed?: () => unknown): unknown {
    const root = this.#root;
    const command = control(() => root.#connection!.command(fiber, `${verb} typelang`));
    return shielded(fiber, command, (outcome: unknown) => {
      if (!isHalt(outcome)) return then();
      root.#spoiled ??= outcome;
      return failed === undefined ? outcome : failed();
    });
  }

  /** Rolls back the latest savepoint, and goes on with `outcome`. */
  #undo(fiber: Fiber, outcome: Halt | undefined): unknown {
    const root = this.#root;
    if (root.#spoiled !== undefined) return outcome;
    return this.#savepoint(fiber, "rollback to typelang; release", () => outcome, () => {
      // The savepoint is gone if the statement's own error rolled everything back.
      root.#spoiled = outcome ?? this.#spoiled ?? root.#spoiled;
      return outcome;
    });
  }
}
