/** One timer for all the statements of a pool, which is cheaper than setting one for each. */
export class Watchdog {
  /**
   * One for each busy connection. They all get the same time, so the first is due first. A `Map`
   * under this churn keeps finished requests alive for a while.
   */
  readonly #watched: { readonly late: () => void; readonly due: number }[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(readonly ms: number) {}

  /** Calls `late` after `ms`, unless it has been forgotten by then. */
  watch(late: () => void): void {
    if (this.ms === Infinity) return;
    this.#watched.push({ late, due: performance.now() + this.ms });
    if (this.#timer === undefined) this.#set(this.ms);
  }

  forget(late: () => void): void {
    const at = this.#watched.findIndex((each) => each.late === late);
    if (at >= 0) this.#watched.splice(at, 1);
  }

  /** Clears the timer if nothing is watched, so that a pool that has ended leaves none behind. */
  rest(): void {
    if (this.#watched.length === 0) this.#timer = void clearTimeout(this.#timer);
  }

  #set(ms: number): void {
    this.#timer = setTimeout(() => this.#check(), ms);
    // A statement's socket keeps the process running for as long as this matters.
    Deno.unrefTimer(Number(this.#timer));
  }

  #check(): void {
    this.#timer = undefined;
    const now = performance.now();
    while (this.#watched.length > 0) {
      const { late, due } = this.#watched[0];
      if (due > now) return this.#set(due - now);
      this.#watched.shift();
      late();
    }
  }
}
