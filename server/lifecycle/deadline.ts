/** A request's time limit, which covers setting up its handlers and then the part that it wraps. */
import {
  chain,
  control,
  fail,
  type Fiber,
  findHandler,
  handle,
  liveClock,
  raceDeadline,
  type Recipe,
  start,
  type Untyped,
} from "../../runtime/kernel.ts";
import { Async } from "../../runtime/mod.ts";
import { Ending } from "./ending.ts";

/** Under this limit, finding out that a request is slow would take too much of its time. */
const LONG_MS = 1_000;

/** Fails with `Timeout` when the request has had `ms`, without waiting for `program` to stop. */
export function within(ms: number, program: unknown): Untyped {
  return control((fiber) => {
    const ending = Ending.of(fiber);
    const { setupMs } = ending;
    const ring = () => fail({ tag: "Timeout", ms });
    if (ms - setupMs >= LONG_MS && ending.seemsQuick && onLiveClock(fiber)) {
      // The alarm costs more than the rest of a timeout, so only a request that proves slow has one.
      const end = performance.now() + ms - setupMs;
      const alarm = control(() => chain(Async.sleep(end - performance.now()), ring));
      return raceDeadline(fiber, alarm, program, (start) => ending.whenSlow(start));
    }
    const sleep = Async.sleep(ms);
    // A handler takes the time off, so that a recording has the same step however long setup took.
    const operations = { sleep: () => Async.sleep(ms - setupMs), now: () => now(fiber) };
    const rest = setupMs > 0 ? handle({ capability: "Async", operations }, sleep) : sleep;
    return raceDeadline(fiber, chain(rest, ring), program);
  });
}

function onLiveClock(fiber: Fiber): boolean {
  return fiber.observer === undefined &&
    findHandler(fiber, "Async")?.operations.sleep === liveClock.sleep;
}

/** Work that has timed out may still be running, but has no say in the request any more. */
export function hasTimedOut(fiber: Fiber): boolean {
  let each: Fiber | undefined = fiber;
  while (each !== undefined && !each.leftBehind) each = each.parent;
  return each !== undefined;
}

/** The same handler, with its setup inside the limit. */
export function setUpWithin(ms: number, recipe: Recipe, ending: Ending): Recipe {
  const { setup, pure, capability } = recipe;
  const instant = pure && (capability === "State" || capability === "Console");
  if (setup === undefined || instant || (pure && ending.inFirstOrder)) return recipe;
  const limited = control((fiber) => {
    if (findHandler(fiber, "Async") === undefined) return start(setup);
    const began = now(fiber);
    return chain(within(ms, start(setup)), (state) => {
      ending.setupMs += now(fiber) - began;
      return state;
    });
  });
  return { ...recipe, setup: () => limited };
}

/** Read past any observer, since it is no step of the request. A replay's clock has no operations. */
function now(fiber: Fiber): number {
  return findHandler(fiber, "Async")!.operations.now?.() as number ?? 0;
}
