/** A request's time limit, which covers setting up its handlers and then the part that it wraps. */
import {
  chain,
  control,
  fail,
  type Fiber,
  limited,
  liveClock,
  type Recipe,
  start,
  toHandler,
  type Untyped,
} from "../../runtime/kernel.ts";
import { Async, provide } from "../../runtime/mod.ts";
import { Ending } from "./ending.ts";

/** Under this limit, finding out that a request is slow would take too much of its time. */
const LONG_MS = 1_000;

/** `Async.timeout`, less the time that setting up the handlers has taken. */
export function within(ms: number, program: unknown): Untyped {
  return control((fiber) => {
    const ending = Ending.of(fiber);
    const { setupMs } = ending;
    const ring = () => {
      ending.hurry();
      return fail({ tag: "Timeout", ms });
    };
    if (ms - setupMs >= LONG_MS && ending.seemsQuick && isOnLiveClock(fiber)) {
      // An alarm costs more than the rest of a timeout, so only a request that proves slow has one.
      const end = performance.now() + ms - setupMs;
      const wait = control(() => Async.sleep(Math.max(0, end - performance.now())));
      return limited(program, wait, ring, (begin) => ending.whenSlow(begin));
    }
    const sleep = Async.sleep(ms);
    // A handler takes the time off, so that a recording has the same step however long setup took.
    const operations = { sleep: () => Async.sleep(ms - setupMs), now: () => now(fiber) };
    const rest = setupMs > 0
      ? provide(toHandler({ capability: "Async", operations }))(sleep)
      : sleep;
    return limited(program, rest, ring);
  });
}

/** Whether the time is the machine's, with nobody there to record or to simulate the wait. */
function isOnLiveClock(fiber: Fiber): boolean {
  return fiber.observer === undefined &&
    fiber.handler("Async")?.operations.sleep === liveClock.sleep;
}

/** The same handler, with its setup inside the limit. */
export function setUpWithin(ms: number, recipe: Recipe, ending: Ending): Recipe {
  const { setup, pure, capability } = recipe;
  const instant = pure && (capability === "State" || capability === "Console");
  if (setup === undefined || instant) return recipe;
  const timed = control((fiber) => {
    if (fiber.handler("Async") === undefined) return start(setup);
    const began = now(fiber);
    return chain(within(ms, setup), (state) => {
      ending.setupMs += now(fiber) - began;
      return state;
    });
  });
  return { ...recipe, setup: () => timed };
}

/** Read past any observer, since it is no step of the request. A replay's clock has no operations. */
function now(fiber: Fiber): number {
  return fiber.handler("Async")!.operations.now?.() as number ?? 0;
}
