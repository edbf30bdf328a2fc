/** A count that is shared out first come, first served. It knows nothing of programs. */

/** A place in the queue, and then what was granted. */
export interface Ticket {
  /** Undefined if it was granted at once. It never resolves for a ticket that leaves the queue. */
  readonly granted: Promise<void> | undefined;
  /** Gives back the permits, or the place. A second call does nothing. */
  release(): void;
}

interface Waiter {
  readonly count: number;
  readonly grant: () => void;
}

export class Permits {
  #free: number;
  readonly #waiting = new Set<Waiter>();
  /** Kept between calls: a new iterator would pass every deleted entry again. */
  #cursor: Iterator<Waiter> | undefined;
  #first: Waiter | undefined;

  constructor(count: number) {
    this.#free = count;
  }

  /** A small request does not overtake a large one. One for nothing never waits. */
  take(count = 1): Ticket {
    let waiter: Waiter | undefined;
    let granted: Promise<void> | undefined;
    if (count === 0 || (this.#waiting.size === 0 && count <= this.#free)) this.#free -= count;
    else granted = new Promise((grant) => this.#waiting.add(waiter = { count, grant }));
    let released = false;
    const release = () => {
      if (released) return;
      released = true;
      if (!this.#waiting.delete(waiter!)) this.#free += count;
      this.#grant();
    };
    return { granted, release };
  }

  #grant(): void {
    while (this.#waiting.size > 0) {
      if (!this.#waiting.has(this.#first!)) {
        this.#first = (this.#cursor ??= this.#waiting.values()).next().value;
      }
      const first = this.#first!;
      if (first.count > this.#free) return;
      this.#free -= first.count;
      this.#waiting.delete(first);
      first.grant();
    }
    this.#cursor = this.#first = undefined;
  }
}
