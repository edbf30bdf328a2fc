/** The one lock: a count that is shared out first come, first served. */

/** What a `Ticket` needs of a fiber. */
interface Waiter {
  park(abandon: () => void): unknown;
  resume(next: unknown): void;
}

/** How long to wait while the queue does not move, and what to go on with then. */
export interface Patience {
  readonly ms: number;
  readonly late: () => unknown;
}

/** A queue that keeps moving is waited in for this many times as long. */
const PATIENCE_WHILE_MOVING = 20;

/** A place in the queue, and then what was granted. */
export class Ticket {
  /** Undefined if it was granted at once. It also resolves when the ticket leaves the queue. */
  granted: Promise<void> | undefined = undefined;
  /** Set while it is in the queue. */
  grant: (() => void) | undefined = undefined;
  /** The tickets that its holder is waiting for. */
  waitsFor: Set<Ticket> | undefined = undefined;
  #released = false;
  /** How many pieces of work its holder has left running. */
  #running = 0;
  #releaseWhenIdle = false;

  constructor(
    readonly permits: Permits,
    readonly count: number,
    /** The innermost of the tickets that its holder already had. */
    readonly within: Ticket | undefined,
  ) {}

  get waiting(): boolean {
    return this.grant !== undefined;
  }

  /** Gives back the permits, or the place. A second call does nothing. */
  readonly release = (): void => {
    if (this.#released) return;
    this.#released = true;
    this.permits.giveBack(this);
  };

  /** The same, once the work that its holder has left running has ended. */
  releaseWhenIdle(): void {
    this.#releaseWhenIdle = true;
    if (this.#running === 0) this.release();
  }

  /** Notes work that is left running under this ticket and those around it, until the result is called. */
  keep(): () => void {
    const kept = this.held();
    for (const ticket of kept) ticket.#running++;
    return () => {
      for (const ticket of kept.splice(0)) {
        if (--ticket.#running === 0 && ticket.#releaseWhenIdle) ticket.release();
      }
    };
  }

  /** This ticket and those around it, as far as they have not been given back. */
  held(): Ticket[] {
    const all: Ticket[] = this.#released ? [] : [this];
    for (let each = this.within; each !== undefined; each = each.within) {
      if (!each.#released) all.push(each);
    }
    return all;
  }

  /** Return this from a `control` to wait for the permits. The caller releases it in any case. */
  wait(fiber: Waiter, patience?: Patience): unknown {
    if (this.granted === undefined) return undefined;
    let waiting = true;
    const end = (next?: () => unknown) => {
      if (!waiting) return;
      waiting = false;
      clearTimeout(timer);
      fiber.resume(next?.());
    };
    let timer: ReturnType<typeof setTimeout> | undefined;
    const began = performance.now();
    const look = () => {
      const { ms, late } = patience!;
      const since = Math.max(began, this.permits.movedAt);
      const left = Math.min(since + ms, began + ms * PATIENCE_WHILE_MOVING) - performance.now();
      if (left > 0) timer = setTimeout(look, left);
      else end(late);
    };
    if (patience !== undefined && patience.ms < Infinity) {
      timer = setTimeout(look, patience.ms);
    }
    this.granted.then(() => end());
    return fiber.park(() => end());
  }
}

export class Permits {
  /** When a waiting ticket was last granted, by `performance.now()`. */
  movedAt = 0;
  readonly #total: number;
  #free: number;
  readonly #waiting = new Set<Ticket>();
  /** Kept between calls: a new iterator would pass every deleted entry again. */
  #cursor: Iterator<Ticket> | undefined;
  #first: Ticket | undefined;
  /** The holders that are waiting for other permits. */
  readonly #blocked = new Set<Ticket>();

  constructor(count: number) {
    this.#total = this.#free = count;
  }

  /** Whether anyone holds a permit. */
  get inUse(): boolean {
    return this.#free < this.#total;
  }

  /**
   * A small request does not overtake a large one. One for nothing never waits. If the caller says
   * what it already holds, a wait that could never end is refused.
   */
  take(count = 1, within?: Ticket): Ticket {
    const ticket = new Ticket(this, count, within);
    if (count === 0 || (this.#waiting.size === 0 && count <= this.#free)) {
      this.#free -= count;
      return ticket;
    }
    ticket.granted = new Promise((grant) => ticket.grant = grant);
    this.#waiting.add(ticket);
    if (within === undefined) return ticket;
    for (const held of within.held()) {
      (held.waitsFor ??= new Set()).add(ticket);
      held.permits.#blocked.add(held);
    }
    if (!this.#isStuck(new Set())) return ticket;
    ticket.release();
    throw new Error(
      "Cannot wait for a Semaphore or a savepoint: whoever holds it is waiting for what this " +
        "program holds. Take them in one order everywhere, such as the Semaphore first",
    );
  }

  /** `Ticket.release` calls it. */
  giveBack(ticket: Ticket): void {
    if (this.#waiting.has(ticket)) this.#endWait(ticket);
    else this.#free += ticket.count;
    this.#blocked.delete(ticket);
    while (this.#waiting.size > 0) {
      if (!this.#waiting.has(this.#first!)) {
        this.#first = (this.#cursor ??= this.#waiting.values()).next().value;
      }
      const first = this.#first!;
      if (first.count > this.#free) return;
      this.#free -= first.count;
      this.movedAt = performance.now();
      this.#endWait(first);
    }
    this.#cursor = this.#first = undefined;
  }

  #endWait(ticket: Ticket): void {
    this.#waiting.delete(ticket);
    for (const held of ticket.within?.held() ?? []) {
      held.waitsFor?.delete(ticket);
      if (held.waitsFor?.size === 0) held.permits.#blocked.delete(held);
    }
    ticket.grant!();
    ticket.grant = undefined;
  }

  /** Whether each holder waits for permits that are stuck too. `asking` are the ones that led here. */
  #isStuck(asking: Set<Permits>): boolean {
    if (asking.has(this)) return true;
    if (this.#blocked.size < this.#total) return false;
    asking.add(this);
    const stuck = this.#blocked.values().every(({ waitsFor }) =>
      waitsFor!.values().some(({ permits }) => permits.#isStuck(asking))
    );
    asking.delete(this);
    return stuck;
  }
}
