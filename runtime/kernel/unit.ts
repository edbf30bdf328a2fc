/**
 * The unit of work. A run is one, and so is each scope, transaction and attempt inside it. A unit
 * knows what to do when it commits, what to undo when it fails, and whether anything that it did
 * may stand. When it ends, what is left of that goes to the unit around it.
 */
import { isErr } from "../result.ts";
import type { Fiber } from "./fiber.ts";
import { control, type Halt, halt, isHalt, type Untyped } from "./instruction.ts";
import type { Binding } from "./perform.ts";
import type { Transaction } from "./transaction.ts";

/** Work that has been put off, or a change that can be taken back. */
export interface Deferred {
  /** What `program` waits for: a transaction that is about to commit, its commit, or the run's. */
  readonly until: "prepared" | "transaction" | "run";
  readonly program: unknown;
  /** The handlers that were in force when it was put off. */
  readonly handlers: Binding | undefined;
  /** `uncertain` says that the unit which failed has made a write whose result is unknown. */
  readonly undo: ((uncertain: boolean) => void) | undefined;
}

export type Change = "saved" | "held";

/** It has no field initializers or `#` members, with which V8 is slow to construct a subclass. */
export class Unit {
  declare readonly outer: Unit | undefined;
  /** The innermost one that this unit is, or is in. */
  declare transaction: Transaction | undefined;
  declare private deferred: Deferred[] | undefined;

  /** It is, or is in, work that does no harm when it is repeated, whose writes do not count. */
  declare bookkeeping: boolean;
  /**
   * Called before each write that nothing takes back, and may throw to stop it. A write that shows
   * only in its handler's answer has been `made` by then, and it must not throw.
   */
  declare onWrite: ((operation: string, made: boolean) => void) | undefined;
  /** It made a write that no failure takes back. */
  declare stands: boolean;
  /** It made such a write, and never learned the result. */
  declare uncertain: boolean;
  /** It is known to have changed something, which is saved or which its transaction holds. */
  declare changed: Change | undefined;
  /** It made a write that only the failure of a unit further out takes back. */
  declare outlived: boolean;
  /** It holds writes that will stand once its resources have been released with a success. */
  declare holds: boolean;

  /** A failure inside it that has become a value, and that it will end in unless it is forgiven. */
  declare failure: Halt | undefined;
  /** How much had been deferred by then. The rest deals with the failure, and outlasts it. */
  declare private deferredBefore: number;
  /** Work inside it has succeeded, and asked that its resources last as long as the run. */
  declare lasts: boolean;

  constructor(outer: Unit | undefined) {
    this.outer = outer;
    this.transaction = outer?.transaction;
    this.deferred = undefined;
    this.bookkeeping = outer?.bookkeeping ?? false;
    this.onWrite = outer?.onWrite;
    this.stands = false;
    this.uncertain = false;
    this.changed = undefined;
    this.outlived = false;
    this.holds = false;
    this.failure = undefined;
    this.deferredBefore = 0;
    this.lasts = false;
  }

  get hasDeferred(): boolean {
    return this.deferred !== undefined;
  }

  /** Whether anything that the run has done so far may stand, however it goes on. */
  get mayStand(): boolean {
    return this.outwards().some(({ stands }) => stands);
  }

  /** Whether the run is known to have saved something. */
  get hasSaved(): boolean {
    return this.outwards().some(({ changed }) => changed === "saved");
  }

  private outwards(): Unit[] {
    const units: Unit[] = [this];
    for (let each = this.outer; each !== undefined; each = each.outer) units.push(each);
    return units;
  }

  /** Notes a write that `owner`, a unit further out, takes back if it fails. */
  wroteIn(owner: Unit): void {
    for (const unit of this.outwards()) {
      if (unit === owner) return;
      unit.outlived = true;
    }
  }

  /** Throws for work that has outlived its transaction, which must not go on outside it. */
  checkOpen(action: string): void {
    for (let each = this.transaction; each !== undefined; each = each.outer?.transaction) {
      if (each.ended) throw new Error(`Cannot ${action}: its transaction has ended`);
    }
  }

  defer(entry: Deferred): void {
    (this.deferred ??= []).push(entry);
  }

  /** Removes and returns the work that waits for one kind of commit. */
  take(until: Deferred["until"]): Deferred[] {
    const all = this.deferred ?? [];
    this.deferred = all.filter((entry) => entry.until !== until);
    return all.filter((entry) => entry.until === until);
  }

  /** Notes a failure that goes on as a value. */
  carry(failure: Halt): void {
    this.failure = failure;
    this.deferredBefore = this.deferred?.length ?? 0;
  }

  /**
   * The failure that `outcome` is, or stands for: an error is a failure however it is spelled. A
   * value that is declared a success forgives the failure that this unit carries.
   */
  failureIn(outcome: unknown, fiber: Fiber): Halt | undefined {
    if (typeof outcome !== "object" || outcome === null) return this.failure;
    if (isHalt(outcome)) return outcome;
    const verdict = isErr(outcome)
      ? halt({ tag: "Failure", error: outcome.error })
      : fiber.scheduler.host.judge?.(outcome);
    if (verdict !== "success") return this.failure ?? verdict;
    if (this.failure !== undefined) this.lasts = true;
    this.failure = undefined;
    return undefined;
  }

  /** Drops the work that was put off before `failure`, and takes back the changes, newest first. */
  undo(failure: Halt): void {
    if (this.deferred === undefined) return;
    const count = failure === this.failure ? this.deferredBefore : this.deferred.length;
    this.deferredBefore = 0;
    const dropped = this.deferred.splice(0, count);
    // What waits for a transaction that has failed is never due.
    const isTransaction = Object.is(this.transaction, this);
    const neverDue = isTransaction ? this.take("transaction") : [];
    if (isTransaction) this.take("prepared");
    for (const { undo } of dropped.concat(neverDue).reverse()) undo?.(this.uncertain);
  }

  /** Ends the unit, which is the fiber's innermost, and hands on what it knows and has put off. */
  end(fiber: Fiber): void {
    const outer = fiber.unit = this.outer!;
    outer.stands ||= this.stands;
    outer.uncertain ||= this.uncertain;
    if (outer.changed !== "saved") outer.changed = this.changed ?? outer.changed;
    if (this.failure === undefined) {
      outer.holds ||= this.holds;
      if (this.lasts) {
        outer.lasts = true;
        outer.failure = undefined;
      }
    } else if (this.failure.a.tag !== "Cancelled" || !outer.lasts) {
      // A branch that has lost a race does not spoil the one that won.
      this.handOn(this.deferredBefore);
      outer.carry(this.failure);
    }
    this.handOn(Infinity);
  }

  private handOn(count: number): void {
    if (this.deferred === undefined) return;
    for (const entry of this.deferred.splice(0, count)) this.outer!.defer(entry);
  }
}

/** Runs a program as a unit, which is undone if it fails. */
export function asUnit(program: (unit: Unit) => unknown): Untyped {
  return control((fiber) => {
    const unit = fiber.enter();
    fiber.atEnd((outcome) => {
      const failure = unit.failureIn(outcome, fiber);
      if (failure !== undefined) unit.undo(failure);
      unit.end(fiber);
    });
    return program(unit);
  });
}
