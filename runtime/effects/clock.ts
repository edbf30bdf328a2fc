/** What `Async` needs of a clock, and the machine's. */
import type { Fiber } from "../kernel/fiber.ts";
import { control } from "../kernel/instruction.ts";
import { LONGEST_TIMER } from "../range.ts";

export interface Clock {
  now(): number;
  sleep(ms: number): unknown;
}

function sleep(fiber: Fiber, ms: number): unknown {
  const rest = ms > LONGEST_TIMER ? control(sleep, ms - LONGEST_TIMER) : undefined;
  const timer = setTimeout(() => fiber.resume(rest), Math.min(ms, LONGEST_TIMER));
  return fiber.park(() => {
    clearTimeout(timer);
    fiber.resume(undefined);
  });
}

export const liveClock: Clock = { now: () => Date.now(), sleep: (ms) => control(sleep, ms) };
