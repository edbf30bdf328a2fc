/** A clock that jumps to whatever is due next. */
import type { Fiber } from "../kernel/fiber.ts";
import { control, type Untyped } from "../kernel/instruction.ts";
import type { Scheduler } from "../kernel/scheduler.ts";
import type { Clock } from "./clock.ts";

declare function setImmediate(callback: () => void): unknown;
declare function clearImmediate(handle: unknown): void;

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

/**
 * Time passes only when the run has nothing else to do and the event loop has had a turn, so
 * promises that are already settled win against any timeout.
 */
export function virtualClock(start: number): Clock {
  const time = new VirtualTime(start);
  let tick: unknown;

  /** The clock ticks only while someone sleeps, so a finished run leaves no timer behind. */
  const tickIfNeeded = (scheduler: Scheduler) => {
    if (time.pending > 0) {
      // On Deno 2.5.0 an immediate that was cleared may still fire.
      const own: unknown = tick ??= setImmediate(() => own === tick && advance(scheduler));
    } else if (tick !== undefined) {
      clearImmediate(tick);
      tick = undefined;
    }
  };

  const advance = (scheduler: Scheduler) => {
    tick = undefined;
    tickIfNeeded(scheduler);
    if (scheduler.paused > 0 || scheduler.working > 0) return;
    time.advance(() => scheduler.paused === 0);
  };

  const sleep = (fiber: Fiber, ms: number) => {
    const wake = () => {
      clear();
      tickIfNeeded(fiber.scheduler);
      fiber.resume(undefined);
    };
    const clear = time.after(ms, wake);
    tickIfNeeded(fiber.scheduler);
    return fiber.park(wake);
  };

  return { now: () => time.now, sleep: (ms) => control(sleep, ms) };
}

/** Keeps virtual time still during `program`: real work, which must end soon by itself. */
export function inNoTime(program: unknown): Untyped {
  return control(({ scheduler, stack }) => {
    const end = (outcome: unknown) => {
      scheduler.working--;
      return outcome;
    };
    scheduler.working++;
    stack.push({ resume: end, unwind: end });
    return program;
  });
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
