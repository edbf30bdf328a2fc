/** A clock that jumps to whatever is due next. */
import type { Fiber } from "../kernel/fiber.ts";
import { control, type Untyped } from "../kernel/instruction.ts";
import type { Scheduler } from "../kernel/scheduler.ts";
import { VirtualTime } from "../time/virtual_time.ts";
import type { Clock } from "./clock.ts";

declare function setImmediate(callback: () => void): unknown;
declare function clearImmediate(handle: unknown): void;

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
  return control((fiber) => {
    fiber.scheduler.working++;
    fiber.atEnd(() => fiber.scheduler.working--);
    return program;
  });
}
