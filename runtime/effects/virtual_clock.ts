/** A clock that jumps to whatever is due next. */
import type { Fiber } from "../fiber.ts";
import { control, type Untyped } from "../instruction.ts";
import type { Scheduler } from "../scheduler.ts";
import type { Clock } from "./clock.ts";

declare function setImmediate(callback: () => void): unknown;
declare function clearImmediate(handle: unknown): void;

/**
 * Time passes only when the run has nothing else to do and the event loop has had a turn, so
 * promises that are already settled win against any timeout. Sleepers due together wake in the
 * order they fell asleep.
 */
export function virtualClock(time: number): Clock {
  const sleepers = new Map<number, Set<Fiber>>();
  /** The keys of `sleepers`, as a binary heap with the earliest first. */
  const deadlines: number[] = [];
  let asleep = 0;
  let tick: unknown;

  /** The clock ticks only while someone sleeps, so a finished run leaves no timer behind. */
  const count = (change: number, scheduler: Scheduler) => {
    if ((asleep += change) > 0) {
      // On Deno 2.5.0 an immediate that was cleared may still fire.
      const own: unknown = tick ??= setImmediate(() => own === tick && advance(scheduler));
    } else if (tick !== undefined) tick = void clearImmediate(tick);
  };

  const advance = (scheduler: Scheduler) => {
    tick = undefined;
    count(0, scheduler);
    if (scheduler.paused > 0 || scheduler.working > 0) return;
    while (sleepers.get(deadlines[0])!.size === 0) sleepers.delete(takeEarliest(deadlines));
    time = deadlines[0];
    const due = sleepers.get(time)!;
    for (const fiber of [...due]) if (scheduler.paused === 0) wake(fiber, due);
  };

  const wake = (fiber: Fiber, due: Set<Fiber>) => {
    if (!due.delete(fiber)) return;
    count(-1, fiber.scheduler);
    fiber.resume(undefined);
  };

  const sleep = (fiber: Fiber, ms: number) => {
    if (ms === Infinity) return fiber.park(() => fiber.resume(undefined));
    const deadline = time + ms;
    const due = sleepers.get(deadline) ?? new Set();
    if (!sleepers.has(deadline)) {
      sleepers.set(deadline, due);
      addTo(deadlines, deadline);
    }
    due.add(fiber);
    count(1, fiber.scheduler);
    return fiber.park(() => wake(fiber, due));
  };

  return { now: () => time, sleep: (ms) => control(sleep, ms) };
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
  for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (heap[child + 1] < heap[child]) child++;
    if (heap[child] >= last) break;
    heap[at] = heap[child];
  }
  if (heap.length > 0) heap[at] = last;
  return earliest;
}
