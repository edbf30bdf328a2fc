/** One timer for all the statements of a pool, which is cheaper than setting one for each. */
export class Watchdog {
  /** When each is due. They all get the same time, so the first is the earliest. */
  readonly #watched = new Map<() => void, number>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(readonly ms: number) {}

  /** Calls `late` after `ms`, unless it has been forgotten by then. */
  watch(late: () => void): void {
    if (this.ms === Infinity) return;
    this.#watched.set(late, performance.now() + this.ms);
    if (this.#timer === undefined) this.#set(this.ms);
  }

  forget(late: () => void): void {
    this.#watched.delete(late);
  }

  /** Clears the timer if nothing is watched, so that a pool that has ended leaves none behind. */
  rest(): void {
    if (this.#watched.size === 0) this.#timer = void clearTimeout(this.#timer);
  }

  #set(ms: number): void {
    this.#timer = setTimeout(() => this.#check(), ms);
    // A statement's socket keeps the process running for as long as this matters.
    Deno.unrefTimer(Number(this.#timer));
  }

  #check(): void {
    this.#timer = undefined;
    const now = performance.now();
    for (const [late, due] of this.#watched) {
      if (due > now) return this.#set(due - now);
      this.#watched.delete(late);
      late();
    }
  }
}
