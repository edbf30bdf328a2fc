/** A transaction or a savepoint at work: what it holds, and whether it can still commit. */
import {
  control,
  fail,
  type Fiber,
  type Frame,
  type Halt,
  halt,
  isHalt,
  type Transaction,
} from "../../runtime/kernel.ts";
import { Permits, type Ticket } from "../../runtime/support.ts";
import type { Connection, Engine, Request } from "./engine.ts";
import { type SqlError, unavailable } from "./errors.ts";
import type { Contender } from "./contention.ts";
import type { Beginning, Isolation } from "./operations.ts";

const ISOLATIONS: readonly Isolation[] = ["read committed", "repeatable read", "serializable"];

/** A transaction as `transaction.ts` makes it. */
export interface Begun extends Transaction {
  /** Whether the program could go on inside it after a failure at the fiber's present place. */
  survivesFailure(fiber: Fiber): boolean;
  readonly contender: Contender;
  session: Session | undefined;
}

const errorOf = ({ a: exit }: Halt) => exit.tag === "Failure" ? exit.error as SqlError : undefined;

export class Session {
  /** Held for a statement, and for the whole of a savepoint, whose rollback must undo only its own. */
  readonly #lock = new Permits(1);
  readonly #root: Session;
  #connection: Connection | undefined;
  #isolation = 0;
  /** Its hold on the lock of the session around it. */
  #ticket: Ticket | undefined;
  #hasSavepoint = false;
  readonly #depth: number;
  /**
   * Whether the last savepoint inside it has yet to be released. That is left to the next one, since a
   * timeout during a release would report a failure for work that can no longer be undone.
   */
  #unreleased = false;
  /** What every later statement, and the commit, ends in. */
  #spoiled: Halt | undefined;
  readonly #spoilOnFailure: Frame = {
    resume: (answer) => answer,
    unwind: (halted) => this.spoil(halted, false),
  };

  constructor(
    readonly engine: Engine,
    readonly transaction: Begun,
    /** The session of the same database that this one is a savepoint in. */
    readonly parent: Session | undefined,
  ) {
    this.#root = parent === undefined ? this : parent.#root;
    this.#depth = parent === undefined ? 1 : parent.#depth + 1;
  }

  begin(fiber: Fiber, beginning: Beginning): unknown {
    const { parent } = this;
    const isolation = ISOLATIONS.indexOf(beginning.isolation ?? "serializable");
    if (isolation < 0) {
      const reason = `isolation must be one of ${ISOLATIONS.join(", ")}`;
      throw new TypeError(`Cannot begin a transaction: ${reason}, got ${beginning.isolation}`);
    }
    if (parent === undefined) {
      this.#isolation = isolation;
      const { losses, counted } = this.transaction.contender;
      const terms = {
        isolation: ISOLATIONS[isolation],
        migration: beginning.migration,
        repeatable: losses === 0 && !counted,
      };
      return this.engine.begin(fiber, terms, (connection) => this.#connection = connection);
    }
    // As a savepoint it would take no lock, and SQLite would go on deleting the rows that refer to others.
    if (beginning.migration) {
      throw new Error("Cannot migrate: call Sql.migrate outside Sql.transaction");
    }
    if (beginning.isolation !== undefined && isolation > this.#root.#isolation) {
      const reason = `the transaction around it is not ${beginning.isolation}`;
      throw new Error(`Cannot begin a ${beginning.isolation} transaction: ${reason}`);
    }
    const ticket = this.#ticket = parent.#lock.take(1, fiber.holding);
    fiber.stack.push(() => {
      fiber.holding = ticket;
      fiber.unit.checkOpen("begin a transaction");
      return parent.#refusal() ?? parent.#savepoint(fiber, () => void (this.#hasSavepoint = true));
    });
    return ticket.wait(fiber);
  }

  #inTurn(work: (fiber: Fiber) => unknown): unknown {
    return control((fiber) => {
      const ticket = this.#lock.take(1, fiber.holding);
      fiber.atEnd(ticket.release);
      fiber.stack.push(() => work(fiber));
      return ticket.wait(fiber);
    });
  }

  send(fiber: Fiber, request: Request): unknown {
    const guarded = this.transaction.survivesFailure(fiber);
    // Nobody can come between a statement and an answer that is given at once.
    if (guarded || !this.engine.immediate || this.#lock.inUse) {
      return this.#sendInTurn(fiber, request, guarded);
    }
    return this.#refusal() ?? this.#sendBare(fiber, request);
  }

  #sendInTurn(fiber: Fiber, request: Request, guarded: boolean): unknown {
    return this.#inTurn(() => {
      fiber.unit.checkOpen("run a statement");
      const refusal = this.#refusal();
      if (refusal !== undefined) return refusal;
      if (!guarded) return this.#sendBare(fiber, request);
      return this.#guard(fiber, control(() => this.#root.#connection!.send(fiber, request)));
    });
  }

  #sendBare(fiber: Fiber, request: Request): unknown {
    const height = fiber.stack.push(this.#spoilOnFailure);
    const next = this.#root.#connection!.send(fiber, request);
    if (fiber.delivers(next, height)) fiber.stack.pop();
    return next;
  }

  /** PostgreSQL accepts nothing after a failed statement, unless a savepoint is rolled back. */
  #guard(fiber: Fiber, send: unknown): unknown {
    return this.#savepoint(fiber, () => {
      fiber.stack.push({
        resume: (answer) => answer,
        unwind: (halted) => this.#undo(fiber, this.spoil(halted, true), halted),
      });
      return send;
    });
  }

  commit(): unknown {
    return this.#inTurn((fiber) => {
      const refusal = this.#refusal();
      if (refusal !== undefined) return refusal;
      if (this.parent !== undefined) return this.#leaveParent(fiber);
      fiber.stack.push({
        resume: () => this.#connection = undefined,
        unwind: (halted) => this.spoil(halted, false),
      });
      return this.#connection!.commit(fiber);
    });
  }

  /** Undoes as much as was begun. Yields whether to run the whole transaction again might help. */
  rollback(): unknown {
    return this.#inTurn((fiber) => {
      if (this.parent !== undefined) {
        fiber.stack.push(() => false, () => this.#leaveParent(fiber));
        return this.#hasSavepoint ? this.parent.#undo(fiber, undefined, this.#spoiled) : undefined;
      }
      const error = this.#spoiled && errorOf(this.#spoiled);
      fiber.stack.push((found: unknown) => found === true || error?.tag === "TransactionConflict");
      return this.#connection?.rollback(fiber);
    });
  }

  #leaveParent(fiber: Fiber): void {
    if (this.#ticket !== undefined) fiber.holding = this.#ticket.within;
    this.#ticket?.release();
    this.#ticket = undefined;
    this.#hasSavepoint = false;
  }

  #refusal(): unknown {
    const spoiled = this.#root.#spoiled ?? this.#spoiled;
    if (spoiled === undefined) return undefined;
    if (spoiled.a.tag !== "Cancelled") return halt({ ...spoiled.a });
    return fail(unavailable("the transaction", "one of its statements was cancelled"));
  }

  /** A conflict or an outage ends the whole transaction. Anything else can be undone by a savepoint. */
  spoil(halted: Halt, guarded: boolean): Halt {
    const error = errorOf(halted);
    if (error !== undefined && error.tag !== "ConstraintViolation") this.#root.#spoiled ??= halted;
    else if (!guarded) this.#spoiled ??= halted;
    return halted;
  }

  /** The name of the savepoints that are set directly inside it, one at a time. */
  get #inner(): string {
    return `typelang_${this.#depth}`;
  }

  #savepoint(fiber: Fiber, then: () => unknown): unknown {
    const release = this.#unreleased ? `release ${this.#inner}; ` : "";
    this.#unreleased = true;
    return this.#command(fiber, `${release}savepoint ${this.#inner}`, then, (halted) => halted);
  }

  /** Rolls back the latest savepoint inside it, which `cause` has failed, and goes on with `outcome`. */
  #undo(fiber: Fiber, outcome: Halt | undefined, cause: Halt | undefined): unknown {
    const root = this.#root;
    if (root.#spoiled !== undefined) return outcome;
    return this.#command(fiber, `rollback to ${this.#inner}`, () => outcome, (halted) => {
      // Short of an outage, the savepoint is gone because the statement's error rolled all back.
      if (errorOf(halted)?.tag !== "SqlUnavailable") root.#spoiled = cause ?? halted;
      return outcome;
    });
  }

  #command(
    fiber: Fiber,
    text: string,
    then: () => unknown,
    failed: (halted: Halt) => unknown,
  ): unknown {
    const root = this.#root;
    const command = control(() => root.#connection!.command(fiber, text));
    return fiber.masked(command, (outcome: unknown) => {
      if (!isHalt(outcome)) return then();
      root.#spoiled ??= outcome;
      return failed(outcome);
    });
  }
}
