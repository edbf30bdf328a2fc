/** One time limit for many calls. A timer for each would cost a busy app as much as the calls do. */

/** The calls that started within a millisecond. */
interface Batch {
  readonly opened: number;
  readonly timer: ReturnType<typeof setTimeout>;
  readonly waiting: Set<() => void>;
  readonly controller: AbortController;
}

export class SharedTimer {
  #latest: Batch | undefined;

  constructor(readonly ms: number) {}

  /**
   * Runs `call`, and calls `late` if its time is up first. The signal that it gets aborts then too,
   * and may do so later for another call's sake.
   */
  async limit<A>(call: (signal: AbortSignal) => Promise<A>, late: () => void): Promise<A> {
    const { waiting, timer, controller } = this.#batch();
    waiting.add(late);
    try {
      return await call(controller.signal);
    } finally {
      waiting.delete(late);
      if (waiting.size === 0) clearTimeout(timer);
    }
  }

  #batch(): Batch {
    const now = performance.now();
    if (this.#latest?.waiting.size && now - this.#latest.opened < 1) return this.#latest;
    const waiting = new Set<() => void>();
    const controller = new AbortController();
    const timer = setTimeout(() => {
      this.#latest = undefined;
      for (const late of waiting) late();
      controller.abort();
    }, this.ms);
    return this.#latest = { opened: now, timer, waiting, controller };
  }
}
