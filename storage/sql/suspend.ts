import type { Fiber } from "../../runtime/kernel.ts";

/**
 * Parks `fiber` until the function that is returned gets its next step. Virtual time stands still
 * meanwhile, and an observer is told that something outside the process is waited for.
 */
export function suspend(fiber: Fiber, stop: () => void): [unknown, (next: unknown) => void] {
  const seen = fiber.observer && Promise.withResolvers<void>();
  fiber.scheduler.working++;
  const resume = (next: unknown) => {
    fiber.scheduler.working--;
    fiber.scheduler.refuel();
    seen?.resolve();
    fiber.resume(next);
  };
  return [fiber.park(stop, seen?.promise), resume];
}
