/** One timer for all of a pool's statements, which is cheaper than setting one for each. */
export class Watchdog {
  /**
   * They all get the same time, so the first is due first. A `Map` under this churn keeps finished
   * requests alive for a while.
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
    if (at === 0) this.#watched.shift();
    else if (at > 0) this.#watched.splice(at, 1);
  }

  /** Clears the timer if nothing is watched, so that a pool that has ended leaves none behind. */
  rest(): void {
    if (this.#watched.length === 0) this.#timer = void clearTimeout(this.#timer);
  }

  #set(ms: number): void {
    this.#timer = setTimeout(() => this.#check(), ms);
    // A client's socket keeps the process running for as long as this matters.
    Deno.unrefTimer(Number(this.#timer));
  }

  #check(): void {
    const now = performance.now();
    while (this.#watched[0]?.due <= now) this.#watched.shift()!.late();
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#watched.length > 0) this.#set(this.#watched[0].due - now);
  }
}
