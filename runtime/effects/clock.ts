/** The two clocks behind `Async`: the machine's, and one that jumps to whatever is due next. */
import type { Fiber } from "../fiber.ts";
import { control } from "../instruction.ts";
import type { Scheduler } from "../scheduler.ts";

declare function setImmediate(callback: () => void): unknown;
declare function clearImmediate(handle: unknown): void;

export interface Clock {
  now(): number;
  sleep(ms: number): unknown;
}

/** `setTimeout` fires at once when asked for more. */
export const LONGEST_TIMER = 2 ** 31 - 1;

function sleep(fiber: Fiber, ms: number): unknown {
  const rest = ms > LONGEST_TIMER ? control(sleep, ms - LONGEST_TIMER) : undefined;
  const timer = setTimeout(() => fiber.resume(rest), Math.min(ms, LONGEST_TIMER));
  return fiber.park(() => {
    clearTimeout(timer);
    fiber.resume(undefined);
  });
}

export const liveClock: Clock = { now: () => Date.now(), sleep: (ms) => control(sleep, ms) };

/**
 * Time passes only when the run has nothing else to do and the event loop has had a turn, so
 * promises that are already settled win against any timeout. Sleepers due together wake in the
 * order they fell asleep.
 */
export function virtualClock(time: number): Clock {
  const sleepers = new Map<number, Set<Fiber>>();
  /** The keys of `sleepers`, latest first. */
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
    if (scheduler.paused > 0) return;
    while (sleepers.get(deadlines.at(-1)!)!.size === 0) sleepers.delete(deadlines.pop()!);
    time = deadlines.at(-1)!;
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
      let [low, high] = [0, deadlines.length];
      while (low < high) {
        const middle = (low + high) >>> 1;
        if (deadlines[middle] > deadline) low = middle + 1;
        else high = middle;
      }
      deadlines.splice(low, 0, deadline);
    }
    due.add(fiber);
    count(1, fiber.scheduler);
    return fiber.park(() => wake(fiber, due));
  };

  return { now: () => time, sleep: (ms) => control(sleep, ms) };
}
