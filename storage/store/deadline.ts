/** One call to a server. `signal` aborts when its time is up. */
export type Call = (signal: AbortSignal) => unknown;

/**
 * A time limit for the calls that start within a millisecond. A timer and a signal for each would
 * cost a busy app as much as the calls do.
 */
export class Deadline {
  readonly #controller = new AbortController();
  readonly #opened = performance.now();
  readonly #timer: ReturnType<typeof setTimeout>;
  readonly #rejects: ((error: Error) => void)[] = [];
  #running = 0;

  constructor(ms: number) {
    this.#timer = setTimeout(() => {
      const error = new Error(`no answer in ${ms} ms`);
      for (const reject of this.#rejects) reject(error);
      this.#controller.abort();
    }, ms);
  }

  /** Whether another call may still share it. */
  get isOpen(): boolean {
    return this.#running > 0 && performance.now() - this.#opened < 1 &&
      !this.#controller.signal.aborted;
  }

  /** Settles as `call` does, or rejects when the time is up. */
  async limit(call: Call): Promise<unknown> {
    this.#running++;
    try {
      return await new Promise((resolve, reject) => {
        this.#rejects.push(reject);
        Promise.resolve(call(this.#controller.signal)).then(resolve, reject);
      });
    } finally {
      if (--this.#running === 0) clearTimeout(this.#timer);
    }
  }
}
