/**
 * Writers that come in one turn of the event loop share one commit, and so one sync. They run one
 * after another, each in a savepoint, and none learns how it ended until that commit is on the disk.
 * Until then no other connection sees their work. If the commit fails, each one's work is done again
 * in a transaction of its own, so that only a writer who would fail alone does.
 */
import type { Fiber } from "../../../runtime/kernel.ts";
import { nextTurn } from "../../../runtime/support.ts";
import { suspend } from "../suspend.ts";
import type { File } from "./file.ts";

const MOST_MEMBERS = 128;
/** Waiting for company costs a turn. While that is in vain, up to this many in a row do not wait. */
const MOST_UNSHARED = 7;
/** From then on, a writer that is alone pays for at most one turn in this time. */
const UNSHARED_MS = 20;
/** How long a commit that is due waits for writers that the scheduler has paused. */
const GRACE_MS = 5;

/** A writer that has done its work, and waits for the commit. */
export interface Member {
  /** What its fiber goes on with. */
  outcome: unknown;
  /** Does the work again and commits it alone. Returns the outcome, and does not throw. */
  redo(): unknown;
}

export class Group {
  /** Whether the file is in the shared transaction. */
  isOpen = false;
  /** When several writers last shared a commit, by `performance.now()`. */
  sharedAt = -Infinity;
  #members: { readonly member: Member; readonly resume: (next: unknown) => void }[] = [];
  /** Set while a writer is in its savepoint: how to make it leave. */
  #evict: (() => void) | undefined;
  /** How many of the next writers commit at once, and how many will after the next wait in vain. */
  #unshared = 0;
  #backoff = 0;
  #unsharedUntil = 0;
  #due = false;

  constructor(private readonly file: File) {}

  get hasMembers(): boolean {
    return this.#members.length > 0;
  }

  /** Whether the next writer had better not wait for company. Each call counts as a writer. */
  isPassedOver(): boolean {
    return this.#unshared-- > 0 || performance.now() < this.#unsharedUntil;
  }

  /**
   * Begins a savepoint for the holder of the lock, unless it had better commit by itself. `evict` is
   * called if it is still there when the commit is due. It throws if the file cannot be written.
   */
  enter(evict: () => void): boolean {
    if (this.#members.length >= MOST_MEMBERS) this.commit();
    if (!this.isOpen && !this.#open()) return false;
    try {
      this.file.step("savepoint typelang_member");
    } catch {
      this.commit();
      return false;
    }
    this.#evict = evict;
    return true;
  }

  /** Ends the savepoint, and keeps or undoes its work. Returns false if the transaction is lost. */
  exit(keep: boolean): boolean {
    this.#evict = undefined;
    try {
      if (!keep) this.file.command("rollback to typelang_member");
      this.file.step("release typelang_member");
      return true;
    } catch {
      // An error can make SQLite roll back everything by itself.
      this.#end(false);
      return false;
    }
  }

  /** Gives the transaction to the writer in the savepoint. There must be no members. */
  handOver(): void {
    this.#evict = undefined;
    this.isOpen = false;
    this.#backOff();
  }

  /** Return this from a `control` to wait for the commit. A cancellation waits for it too. */
  wait(fiber: Fiber, member: Member): unknown {
    const [parked, resume] = suspend(fiber, () => {});
    this.#members.push({ member, resume });
    return parked;
  }

  /** Ends the shared transaction, if there is one. No writer may be in its savepoint. */
  commit(): void {
    if (!this.isOpen) return;
    let committed = true;
    try {
      this.file.step("commit");
    } catch {
      committed = false;
    }
    this.#end(committed);
  }

  #open(): boolean {
    if (this.isPassedOver()) return false;
    const { file } = this;
    file.begin();
    try {
      // One writer could mend the row that another has left without a parent, and hide its failure.
      // And a commit of several files can fail for only some, after which a redo would double work.
      this.isOpen = file.hasPlainCommit();
    } finally {
      if (!this.isOpen) file.quietly("rollback");
    }
    if (!this.isOpen) this.#backOff();
    else if (!this.#due) {
      this.#due = true;
      nextTurn(() => this.#commitBy(performance.now() + GRACE_MS));
    }
    return this.isOpen;
  }

  #commitBy(deadline: number): void {
    if (this.#evict !== undefined && performance.now() < deadline) {
      return nextTurn(() => this.#commitBy(deadline));
    }
    this.#due = false;
    this.#evict?.();
    this.commit();
  }

  #backOff(): void {
    this.#unshared = this.#backoff;
    if (this.#backoff === MOST_UNSHARED) this.#unsharedUntil = performance.now() + UNSHARED_MS;
    this.#backoff = Math.min(2 * this.#backoff + 1, MOST_UNSHARED);
  }

  #end(committed: boolean): void {
    const members = this.#members;
    this.#members = [];
    this.isOpen = false;
    if (members.length < 2) this.#backOff();
    else {
      this.sharedAt = performance.now();
      this.#backoff = 0;
    }
    if (!committed) {
      this.file.quietly("rollback");
      for (const { member } of members) member.outcome = member.redo();
    }
    // Whoever ended it may be in the middle of a step, and they would run inside that.
    queueMicrotask(() => {
      for (const { member, resume } of members) resume(member.outcome);
    });
  }
}
