/** The one clock of a simulated run. It moves only when it is told to. */

export interface Timer {
  readonly due: number;
  readonly ring: () => void;
}

export class Clock {
  /** Earliest first, and those due together in the order they were set. */
  readonly #timers: Timer[] = [];

  constructor(public now: number) {}

  get hasTimers(): boolean {
    return this.#timers.length > 0;
  }

  /** The result clears the timer. */
  at(due: number, ring: () => void): () => void {
    const timer = { due, ring };
    const timers = this.#timers;
    if (due < Infinity) {
      timers.splice(timers.findLastIndex((each) => each.due <= due) + 1, 0, timer);
    }
    return () => void (timers.includes(timer) && timers.splice(timers.indexOf(timer), 1));
  }

  /** Moves to the earliest timer, and rings all that are due then. */
  advance(): void {
    this.now = this.#timers[0].due;
    while (this.#timers[0]?.due <= this.now) this.#timers.shift()!.ring();
  }
}
