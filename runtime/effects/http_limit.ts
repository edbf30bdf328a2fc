/** A request that may write outlasts its client, so a server that hangs must not hold it for ever. */

/** The calls that started within a millisecond. A timer for each would add a tenth to their cost. */
interface Batch {
  readonly opened: number;
  readonly timer: ReturnType<typeof setTimeout>;
  readonly running: Set<AbortController>;
}

export class TimeLimit {
  #latest: Batch | undefined;

  constructor(readonly ms: number) {}

  /** Runs `call` with a signal that aborts when `signal` does, or when the time is up. */
  async run<A>(signal: AbortSignal, call: (signal: AbortSignal) => Promise<A>): Promise<A> {
    const controller = new AbortController();
    const stop = () => controller.abort(signal.reason);
    const { running, timer } = this.#batch();
    running.add(controller);
    signal.addEventListener("abort", stop);
    try {
      return await call(controller.signal);
    } finally {
      signal.removeEventListener("abort", stop);
      running.delete(controller);
      if (running.size === 0) clearTimeout(timer);
    }
  }

  #batch(): Batch {
    const now = performance.now();
    if (this.#latest?.running.size && now - this.#latest.opened < 1) return this.#latest;
    const running = new Set<AbortController>();
    const timer = setTimeout(() => {
      this.#latest = undefined;
      // `fetch` rejects with the reason, and this kind stands for a failure of the network.
      const reason = new TypeError(`it took more than ${this.ms} ms, the timeoutMs of Http.live`);
      for (const controller of running) controller.abort(reason);
    }, this.ms);
    this.#latest = { opened: now, timer, running };
    return this.#latest;
  }
}
