/** A lock that fibers of any run take in the order they asked. */
import { chain, control, type Fiber, type Untyped } from "../../runtime/kernel.ts";

/** When to stop waiting, by `performance.now()`, and what to go on with then. */
export interface Patience {
  readonly until: number;
  readonly late: () => unknown;
}

export class Lock {
  held = false;
  readonly #waiting = new Set<() => void>();

  /**
   * Calls `taken` at the moment the lock is the caller's. A cancellation may land before the caller's
   * next step, so that call is what tells its cleanup to release the lock.
   */
  take(fiber: Fiber, taken: () => void, patience?: Patience): unknown {
    if (!this.held) {
      this.held = true;
      return void taken();
    }
    const leave = (outcome?: unknown) => {
      clearTimeout(timer);
      this.#waiting.delete(wake);
      fiber.resume(outcome);
    };
    const wake = () => (taken(), leave());
    const timer = patience === undefined || patience.until === Infinity
      ? undefined
      : setTimeout(() => leave(patience.late()), patience.until - performance.now());
    this.#waiting.add(wake);
    return fiber.park(() => leave());
  }

  /** Calls `action` once those who are waiting now have had their turn, with the lock not held. */
  whenFree(action: () => void): void {
    const wake = () => {
      this.#waiting.delete(wake);
      this.held = false;
      action();
      this.held = true;
      this.release();
    };
    this.#waiting.add(wake);
  }

  release(): void {
    if (this.#waiting.size === 0) return void (this.held = false);
    // Waking the next at once would run it in the middle of this fiber's step, and so on down the queue.
    queueMicrotask(() => {
      const [wake] = this.#waiting;
      if (wake === undefined) this.held = false;
      else wake();
    });
  }

  /** Runs `work` with the lock held. */
  around(work: (fiber: Fiber) => unknown, patience?: Patience): Untyped {
    return control((fiber) => {
      let mine = false;
      const end = (outcome: unknown) => (mine && this.release(), outcome);
      fiber.stack.push({ resume: end, unwind: end });
      return chain(control(() => this.take(fiber, () => mine = true, patience)), () => work(fiber));
    });
  }
}
