import { Fork } from "./kernel/fork.ts";
import type { Fiber } from "./kernel/fiber.ts";
import { start, stepResult } from "./kernel/gen.ts";
import { chain, control, type Frame, isHalt } from "./kernel/instruction.ts";
import { inRange } from "./range.ts";
import type { Called } from "./stack.ts";
import type { Needs, Program, Step, Tags, Unary, Yields } from "./types.ts";
import { isUnary } from "./unary.ts";

/** Branches are made this many at a time, so that those that never suspend are short-lived. */
const BATCH = 64;

/** Runs `count` programs, `limit` at a time, and yields their values in order. */
function gather(
  parent: Fiber,
  count: number,
  program: (index: number) => unknown,
  limit: number,
  keys: Fork["keys"],
  items?: Fork["items"],
): unknown {
  if (count === 0) return [];
  const values = new Array<unknown>(count);
  let started = 0;
  const branches = new Fork(parent, values, (value, index) => {
    values[index] = value;
    if (branches.running + 1 === limit) launch();
  });
  branches.keys = keys;
  branches.items = items;
  const begin = (_: Fiber, index: number) => {
    if (index === started - 1) launch();
    return program(index);
  };
  const launch = () => {
    const end = Math.min(started + BATCH, count);
    while (started < end && branches.running < limit) branches.add(control(begin, started++));
  };
  launch();
  return branches.wait();
}

/** A branch of a race that has ended lets the others' commits deliver their results first. */
function afterCommits(outcome: unknown, branch: Fiber): unknown {
  if (isHalt(outcome) && outcome.a.tag !== "Failure") return outcome;
  branch.stack.push(() => outcome);
  return branch.scheduler.outlastCommits(branch);
}

const AFTER_COMMITS: Frame = { resume: afterCommits, unwind: afterCommits };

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
  /**
   * Ends as the first branch to succeed or fail does, after cancelling the others. A commit that
   * one of those has begun delivers its result first, so that branch may still win.
   */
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
      return gather(fiber, list.length, (index) => start(list[index]), Infinity, keys);
    });
  },

  map(items, step, { concurrency = Infinity } = {}) {
    inRange("run par.map", "concurrency", concurrency, 1);
    const list = Array.from(items);
    // An operation passed as the step must not receive the index as an argument of its own.
    const call = step as (item: unknown, index?: number) => unknown;
    const unary = isUnary(call);
    const run = (index: number) => stepResult(unary ? call(list[index]) : call(list[index], index));
    return control((fiber) =>
      gather(fiber, list.length, run, Math.floor(concurrency), undefined, list)
    );
  },

  race(all) {
    const list = Object.values(all);
    if (list.length === 0) throw new RangeError("Cannot run par.race: it has no branches");
    return control((fiber) => {
      const race = new Fork(fiber);
      if (!Array.isArray(all)) race.keys = Object.keys(all);
      for (const branch of list) race.add(chain(start(branch), AFTER_COMMITS));
      return race.wait();
    });
  },
};
