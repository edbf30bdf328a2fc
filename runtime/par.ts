import { abortReason } from "./abort_reason.ts";
import { isUnary } from "./unary.ts";
import type { Fiber } from "./fiber.ts";
import { start, stepResult } from "./gen.ts";
import { control, type Frame, isHalt, type Untyped } from "./instruction.ts";
import { inTurn } from "./perform.ts";
import { inRange } from "./range.ts";
import { closeScope, type Finalizer, openScope } from "./scope.ts";
import type { Called } from "./stack.ts";
import type { Needs, Program, Step, Tags, Unary, Yields } from "./types.ts";

/** Closes a branch that has ended with resources in hand. */
const RELEASE: Frame = {
  resume: (value) => value,
  unwind: (halted, fiber) => closeScope(fiber, 0, halted),
};

const decided = abortReason("Another branch decided the outcome");

/** Branches are made this many at a time, so that those that never suspend are short-lived. */
const BATCH = 64;

/**
 * Runs `count` branches, `limit` at a time, and yields their values in order. The first halt, or in
 * a race the first outcome, cancels the rest. The parent goes on only when all have finished.
 */
function branches(
  parent: Fiber,
  count: number,
  program: (index: number) => unknown,
  limit: number,
  kind: "all" | "race",
  late?: (join: () => void) => void,
): unknown {
  if (count === 0) return [];
  const values = new Array<unknown>(count);
  const children = new Array<Fiber | undefined>(count);
  const kept: Finalizer[] = [];
  let result: unknown = values;
  let started = 0;
  let running = 0;
  let stopped = false;

  const stop = (reason: unknown) => {
    stopped = true;
    for (let index = 0; index < started; index++) children[index]?.cancel(reason);
  };
  const finish = (index: number, outcome: unknown, child: Fiber) => {
    // A branch that does not succeed releases what it acquired. One that does hands it to its parent.
    if (openScope(child) > 0 && isHalt(outcome)) {
      child.stack.push(RELEASE);
      return child.resume(outcome);
    }
    children[index] = undefined;
    running--;
    child.finalizers?.forEach((each) => kept.push(each));
    if (stopped) {
      if (isHalt(outcome) && outcome.a.tag === "Defect") {
        parent.scheduler.host.report(outcome.a.error);
      }
    } else if (kind !== "all" || isHalt(outcome)) {
      result = outcome;
      stop(decided());
    } else {
      values[index] = outcome;
      if (running + 1 === limit) launch();
    }
    if (running === 0) goOn();
  };
  const goOn = () => {
    for (const each of kept.sort((a, b) => a.order - b.order)) {
      (parent.finalizers ??= []).push(each);
    }
    const defect = isHalt(result) && result.a.tag === "Defect";
    parent.resume(parent.observer === undefined || defect ? result : control(inTurn, () => result));
  };
  const begin = (_: Fiber, index: number) => {
    if (index === started - 1) launch();
    return program(index);
  };
  const beginInTurn = (fiber: Fiber, index: number) => inTurn(fiber, () => begin(fiber, index));
  const open = (index: number) => {
    const child = children[index] = parent.fork((outcome, child) => finish(index, outcome, child));
    running++;
    // An observer must see the release before the end. Other branches are spared the frame.
    if (child.observer !== undefined) child.stack.push(RELEASE);
    child.resume(control(child.observer === undefined ? begin : beginInTurn, index));
  };
  const launch = () => {
    for (let made = 0; made < BATCH && started < count && running < limit; made++) open(started++);
  };

  launch();
  late?.(() => {
    if (!stopped) open(started++);
  });
  return parent.park(stop);
}

/** A race that `second` joins when `late` calls back, unless it is over by then. */
export function raceLate(
  first: unknown,
  second: unknown,
  late: (join: () => void) => void,
): Untyped {
  const program = (index: number) => start(index === 0 ? first : second);
  return control((fiber) => branches(fiber, 2, program, 1, "race", late));
}

/** @internal */
export type Branch = Program<unknown, unknown> | (() => Tags);

/** @internal */
export type Branches = readonly Branch[] | [] | Readonly<Record<string, Branch>>;

/**
 * Each branch's program, or what its thunk returns.
 * @internal
 */
export type EachBranch<T> = Called<T extends readonly unknown[] ? T[number] : T[keyof T]>;

/**
 * Turns a thunk that returns a promise into the message for one.
 * @internal
 */
export type NoPromises<T> = { [K in keyof T]: T[K] extends () => infer U ? () => Step<U> : T[K] };

/**
 * Runs programs side by side. Branches share the handlers around them, and so one `State` and one
 * `Console`. No branch outlives the call, and it needs no handler.
 *
 * Branches that compute without waiting take turns after a fixed number of steps, so their order is
 * the same on every machine.
 *
 * ```ts
 * import { Async, fn, par, stack } from "@typelang/core";
 *
 * const after = fn(function* (ms: number) {
 *   yield* Async.sleep(ms);
 *   return ms;
 * });
 * const clock = stack(Async.virtual());
 * await clock.run(par.all({ slow: after(900), fast: after(5) })); // { slow: 900, fast: 5 }
 * await clock.run(par.race([after(900), after(5)])); // 5
 * await clock.run(par.map([3, 1, 2], after, { concurrency: 2 })); // [3, 1, 2]
 * ```
 */
export const par: {
  /** Yields every result, in the shape given. The first failure cancels the other branches. */
  all<const T extends Branches>(
    branches: T & NoPromises<T>,
  ): Program<{ -readonly [K in keyof T]: Yields<Called<T[K]>> }, Needs<EachBranch<T>>>;
  /** As `all`, with a branch for each item, at most `concurrency` at once (default: all). */
  map<Item, T extends Tags>(
    items: Iterable<Item>,
    step: ((item: Item, index: number) => Step<T>) | Unary<Item, T>,
    options?: { readonly concurrency?: number },
  ): Program<Yields<T>[], Needs<T>>;
  /** Ends as the first branch to succeed or fail does, after cancelling the others. */
  race<T extends Branches>(
    branches: T & NoPromises<T>,
  ): Program<Yields<EachBranch<T>>, Needs<EachBranch<T>>>;
} = {
  all(all) {
    const keys = Array.isArray(all) ? undefined : Object.keys(all);
    const list = Object.values(all);
    return control((fiber) => {
      if (keys !== undefined) {
        fiber.stack.push((values: unknown[]) =>
          Object.fromEntries(keys.map((key, index) => [key, values[index]]))
        );
      }
      return branches(fiber, list.length, (index) => start(list[index]), Infinity, "all");
    });
  },

  map(items, step, { concurrency = Infinity } = {}) {
    inRange("run par.map", "concurrency", concurrency, 1);
    const list = Array.from(items);
    // An operation passed as the step must not receive the index as an argument of its own.
    const call = step as (item: unknown, index?: number) => unknown;
    const unary = isUnary(call);
    const run = (index: number) => stepResult(unary ? call(list[index]) : call(list[index], index));
    return control((fiber) => branches(fiber, list.length, run, Math.floor(concurrency), "all"));
  },

  race(all) {
    const list = Object.values(all);
    if (list.length === 0) throw new RangeError("Cannot run par.race: it has no branches");
    return control((fiber) =>
      branches(fiber, list.length, (index) => start(list[index]), Infinity, "race")
    );
  },
};
