/** Keeps the making and saving of recordings from taking the memory or the time of a server. */
import { nextTurn } from "../../../runtime/support.ts";

const MAX_BYTES = 8 * 2 ** 20;
/** Even an empty recording counts as this, which bounds their number. */
export const SMALL_BYTES = 32 * 2 ** 10;
const SLICE_MS = 4;
/** The server has this many times as long for itself as it gives to recordings. */
const REST = 3;
const REPORT_MS = 1000;

export class Backlog {
  #bytes = 0;
  #last: Promise<unknown> = Promise.resolve();
  #restUntil = 0;
  #dropped = 0;
  #reportedAt = -Infinity;

  /**
   * Gives the function that frees the room again, or undefined if there is none. The first always
   * fits. `report` hears how many did not, about once a second and when the last one is freed.
   */
  admit(size: number, report: (error: Error) => void): (() => void) | undefined {
    const bytes = Math.max(size, SMALL_BYTES);
    if (this.#bytes > 0 && this.#bytes + bytes > MAX_BYTES) {
      this.#dropped++;
      return void this.#count(report);
    }
    this.#bytes += bytes;
    return () => {
      this.#bytes -= bytes;
      this.#count(report);
    };
  }

  /** Runs `work` after those before it, in slices with rests between them. */
  pace<T>(work: Generator<void, T>): Promise<T> {
    const done = this.#last.then(() => this.#inSlices(work));
    this.#last = done.then(() => {}, () => {});
    return done;
  }

  async #inSlices<T>(work: Generator<void, T>): Promise<T> {
    while (true) {
      const owed = this.#restUntil - performance.now();
      await new Promise<void>((go) => owed > SLICE_MS ? setTimeout(go, owed) : nextTurn(go));
      const began = performance.now();
      try {
        do {
          const { done, value } = work.next();
          if (done) return value;
        } while (performance.now() - began < SLICE_MS);
      } finally {
        const took = performance.now() - began;
        this.#restUntil = Math.max(this.#restUntil, began) + took * (1 + REST);
      }
    }
  }

  #count(report: (error: Error) => void): void {
    const [dropped, now] = [this.#dropped, performance.now()];
    if (dropped === 0 || (this.#bytes > 0 && now - this.#reportedAt < REPORT_MS)) return;
    [this.#dropped, this.#reportedAt] = [0, now];
    report(new Error(`${dropped} dropped, since too many others were waiting to be saved`));
  }
}
