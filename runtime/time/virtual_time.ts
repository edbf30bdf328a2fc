interface Timer {
  readonly ring: () => void;
}

/** A time that moves only when it is told to, and the timers that are set on it. */
export class VirtualTime {
  /** How many timers have neither rung nor been cleared. */
  pending = 0;
  readonly #timers = new Map<number, Set<Timer>>();
  /** The keys of `#timers`, as a binary heap with the earliest first. */
  readonly #deadlines: number[] = [];

  constructor(public now: number) {}

  /** Sets a timer, which at `Infinity` never rings. The result clears it. */
  after(ms: number, ring: () => void): () => void {
    if (ms === Infinity) return () => {};
    const deadline = this.now + Math.max(ms, 0);
    const due = this.#timers.get(deadline) ?? new Set();
    if (!this.#timers.has(deadline)) {
      this.#timers.set(deadline, due);
      addTo(this.#deadlines, deadline);
    }
    const timer = { ring };
    due.add(timer);
    this.pending++;
    return () => {
      if (due.delete(timer)) this.pending--;
    };
  }

  /**
   * Moves to the earliest pending timer, and rings those due then in the order they were set. Any
   * that are left when `mayRing` turns false stay pending.
   */
  advance(mayRing: () => boolean = () => true): void {
    const deadlines = this.#deadlines;
    while (this.#timers.get(deadlines[0])!.size === 0) this.#timers.delete(takeEarliest(deadlines));
    this.now = deadlines[0];
    const due = this.#timers.get(this.now)!;
    for (const timer of [...due]) {
      if (!mayRing()) return;
      if (!due.delete(timer)) continue;
      this.pending--;
      timer.ring();
    }
  }
}

function addTo(heap: number[], deadline: number): void {
  let at = heap.length;
  for (; at > 0 && heap[(at - 1) >> 1] > deadline; at = (at - 1) >> 1) {
    heap[at] = heap[(at - 1) >> 1];
  }
  heap[at] = deadline;
}

function takeEarliest(heap: number[]): number {
  const [earliest] = heap;
  const last = heap.pop()!;
  let at = 0;
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if (heap[child + 1] < heap[child]) child++;
    if (heap[child] >= last) break;
    heap[at] = heap[child];
    at = child;
  }
  if (heap.length > 0) heap[at] = last;
  return earliest;
}
