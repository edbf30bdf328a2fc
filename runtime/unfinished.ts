/**
 * Work that goes on after the program that started it has moved on: an operation whose caller was
 * cancelled, or cleanup that waits for one. The resources that such work uses stay open for it.
 */
import type { Fiber } from "./fiber.ts";
import { halt } from "./instruction.ts";
import type { Serving } from "./perform.ts";
import type { Finalizer } from "./scope.ts";
import type { Transaction } from "./transaction.ts";

/** How long a resource stays open for work that was told to stop, on the machine's clock. */
export const LONGEST_WAIT_MS = 5_000;

interface Work {
  /** Names it in the defect that ends the wait. Work with no name is waited for to its end. */
  readonly name: string | undefined;
  /** Whether it is a promise, which only matters while a finalizer waits for it. */
  readonly promised: boolean;
  readonly uses: (finalizer: Finalizer) => boolean;
  /** The innermost one that it runs in. */
  readonly transaction?: Transaction;
  readonly waiting: Fiber[];
  clearTimer?: () => void;
}

export class Unfinished {
  readonly #all = new Set<Work>();
  readonly #whenIdle: (() => void)[] = [];
  #fibers = 0;

  constructor(private readonly scheduler: Fiber["scheduler"]) {}

  /** Whether a fiber is still running. */
  get busy(): boolean {
    return this.#fibers > 0;
  }

  /** Keeps the resources of the handlers in `serving` open until `promise` settles. */
  addOperation(serving: Serving, promise: PromiseLike<unknown>): void {
    const owners = new Set<unknown>();
    let name;
    for (let each: Serving | undefined = serving; each !== undefined; each = each.outer) {
      owners.add(each.binding);
      if (!each.binding.acquires) continue;
      name ??= `${each.binding.capability}.${each.operation?.name ?? "setup"}`;
    }
    const uses = ({ owner }: Finalizer) => {
      while (owner !== undefined && !owners.has(owner.binding)) owner = owner.outer;
      return owner !== undefined;
    };
    const work: Work = { name, promised: true, uses, waiting: [] };
    const end = () => this.#end(work, undefined);
    this.#all.add(work);
    promise.then(end, end);
  }

  /**
   * Keeps all that `parent` and its ancestors hold open for a fiber that they no longer wait for.
   * Call the result when that fiber ends.
   */
  addFiber(parent: Fiber, name?: string): () => void {
    const held = new Set<Finalizer>();
    for (let each: Fiber | undefined = parent; each !== undefined; each = each.parent) {
      each.finalizers?.forEach((finalizer) => held.add(finalizer));
    }
    const uses = (each: Finalizer) => held.has(each);
    const work: Work = {
      name,
      promised: false,
      uses,
      transaction: parent.transaction,
      waiting: [],
    };
    this.#all.add(work);
    this.#fibers++;
    return () => {
      this.#end(work, undefined);
      if (--this.#fibers === 0) this.#whenIdle.splice(0).forEach((idle) => idle());
    };
  }

  using(finalizer: Finalizer): Work | undefined {
    return this.#all.values().find((work) => work.uses(finalizer));
  }

  inside(outer: Transaction): Work | undefined {
    return this.#all.values().find(({ transaction }) => {
      while (transaction !== undefined && transaction !== outer) transaction = transaction.outer;
      return transaction !== undefined;
    });
  }

  /** Parks a fiber that cannot be cancelled until `work` ends, or gives it a defect if that is late. */
  wait(fiber: Fiber, work: Work): unknown {
    work.waiting.push(fiber);
    if (work.name !== undefined) {
      work.clearTimer ??= this.scheduler.after(LONGEST_WAIT_MS, () => this.#giveUp(work));
    }
    return fiber.park(() => {});
  }

  whenIdle(idle: () => void): void {
    if (this.busy) this.#whenIdle.push(idle);
    else idle();
  }

  /**
   * As `whenIdle`, but calls back early if, at a look every `ms`, something has yet to stop: an
   * operation, a resource that is opening or an uninterruptible section. Finalizers are waited for.
   */
  whenIdleOrStalled(ms: number, callback: () => void): void {
    if (!this.busy) return callback();
    let waiting = true;
    const end = () => {
      clear();
      if (!waiting) return;
      waiting = false;
      callback();
    };
    const stalled = () =>
      this.scheduler.shielded > 0 || this.#all.values().some((work) => work.promised);
    const look = (): void => stalled() ? end() : void (clear = this.scheduler.after(ms, look));
    let clear = this.scheduler.after(ms, look);
    this.whenIdle(end);
  }

  #giveUp(work: Work): void {
    const error = new Error(
      `Cannot release a resource safely: ${work.name} is still running ${LONGEST_WAIT_MS} ms ` +
        "after it was cancelled. Make it stop when its signal aborts.",
    );
    this.#end(work, halt({ tag: "Defect", error }));
  }

  #end(work: Work, outcome: unknown): void {
    if (!this.#all.delete(work)) return;
    work.clearTimer?.();
    for (const fiber of work.waiting) fiber.resume(outcome);
  }
}
