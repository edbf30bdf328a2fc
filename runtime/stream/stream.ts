import { Async } from "../effects/async.ts";
import type { Exception } from "../effects/exception.ts";
import { start, stepResult } from "../kernel/gen.ts";
import { chain, control } from "../kernel/instruction.ts";
import { inRange } from "../range.ts";
import type { CleanupNeeds } from "../resource.ts";
import type { Dropped, Literals, Needs, Program, Refuse, Step, Tags, Yields } from "../types.ts";
import { debounce, merge } from "./concurrent.ts";
import { type Box, drain, opened, Source, source, through } from "./pull.ts";
import { fromAsyncIterable, fromCallback, fromIterable } from "./sources.ts";

declare const variance: unique symbol;

/**
 * A lazy, re-runnable description of a series of `A`, which needs the capabilities `R` to be read.
 * Nothing is produced until a consumer asks for it.
 */
export interface Stream<out A, out R = never> {
  /** @internal */
  readonly [variance]: { readonly yields: A; readonly needs: R };
}

/** The error of a `Stream.fromCallback` whose consumer fell too far behind. */
export interface Overflow {
  /** Its name in `catchTag` and `errors`. */
  readonly tag: "Overflow";
  /** How many elements were waiting. */
  readonly capacity: number;
}

/** @internal */
export type ElementOf<S> = S extends Stream<infer A, unknown> ? A : never;

/** @internal */
export type StreamNeeds<S> = S extends Stream<unknown, infer R> ? R : never;

/** @internal */
export type Stepped<T> = T | Program<T, unknown> | Generator<Program<unknown, unknown>, T, never>;

/**
 * Makes, transforms and consumes streams. A consumer is a scope: when it ends, in any way, the
 * stream's sources are stopped and what they acquired is released.
 *
 * ```ts
 * import { Async, pipe, stack, Stream } from "@typelang/core";
 *
 * const squares = pipe(Stream.ticks(1_000), Stream.map((n) => n * n), Stream.take(4));
 * await stack(Async.virtual()).run(Stream.runCollect(squares)); // [0, 1, 4, 9]
 * ```
 */
export const Stream: {
  /** The items of an array, a generator or any other iterable. */
  fromIterable<A>(items: Iterable<A>): Stream<A>;
  /**
   * The items of an async iterable or a `ReadableStream`. Pass a function to get a new one on every
   * run; `signal` aborts when the consumer ends. A rejection is a defect, unless `toError` maps it.
   */
  fromAsyncIterable<A, E extends Literals = never>(
    items: AsyncIterable<A> | ((signal: AbortSignal) => AsyncIterable<A>),
    toError?: (cause: unknown) => E,
  ): Stream<A, Async | Exception<NoInfer<E>>>;
  /**
   * The values passed to `emit`, until `end`, whose argument, if any, becomes a defect. `subscribe`
   * is a step that yields the function that unsubscribes. Annotate `emit` to type the elements.
   */
  fromCallback<
    A,
    T extends Stepped<() => unknown>,
    Policy extends "fail" | "dropOldest" | "dropNewest" = "fail",
  >(
    subscribe: (emit: (value: A) => void, end: (error?: unknown) => void) => T,
    options?: {
      /** How many elements may wait for the consumer. The default is 1,024. */
      readonly capacity?: number;
      /** What one more does. By default the stream fails with `Overflow` after those waiting. */
      readonly overflow?: Policy;
    },
  ): Stream<
    A,
    | Async
    | Needs<T>
    | (Yields<T> extends () => infer U ? CleanupNeeds<U> : never)
    | ("fail" extends NoInfer<Policy> ? Exception<Overflow> : never)
  >;
  /** Runs `step` on a state, from `seed`. It yields `[element, nextState]`, or undefined to end. */
  unfold<S, T extends Stepped<readonly [unknown, NoInfer<S>] | undefined>>(
    seed: S,
    step: (state: S) => T,
  ): Stream<Extract<Yields<T>, readonly unknown[]>[0], Needs<T>>;
  /** The same, when the step's parameter says what type the state has. */
  unfold<S, T extends Stepped<readonly [unknown, NoInfer<S>] | undefined>>(
    seed: NoInfer<S>,
    step: (state: S) => T,
  ): Stream<Extract<Yields<T>, readonly unknown[]>[0], Needs<T>>;
  /** Counts from 0 without end, sleeping `ms` before each number. */
  ticks(ms: number): Stream<number, Async>;
  /** The stream that `step` yields on each run. What it acquires lives as long as the stream. */
  defer<T extends Stepped<Stream<unknown, unknown>>>(
    step: () => T,
  ): Stream<ElementOf<Yields<T>>, Needs<T> | StreamNeeds<Yields<T>>>;
  /**
   * The elements of all `streams` as they come. It ends when all have, or fails when one does. It
   * holds at most one waiting element from each. What a source acquires is released when that
   * source ends.
   */
  merge<S extends readonly Stream<unknown, unknown>[]>(
    streams: S,
  ): Stream<ElementOf<S[number]>, StreamNeeds<S[number]>>;
  /** Replaces each element with what a pure function makes of it. */
  map<A, B extends Tags>(change: (element: A) => B): <R>(stream: Stream<A, R>) => Stream<B, R>;
  /** Replaces each element with what a step yields, one element at a time. */
  mapEffect<A, T extends Tags>(
    step: (element: A) => Step<T>,
  ): <R>(stream: Stream<A, R>) => Stream<Yields<T>, R | Needs<T>>;
  /** Keeps the elements that pass a type guard, and narrows their type. */
  filter<A, B extends A>(
    keep: (element: A) => element is B,
  ): <R>(stream: Stream<A, R>) => Stream<B, R>;
  /** Keeps the elements for which `keep` holds. */
  filter<A>(keep: (element: A) => boolean): <R>(stream: Stream<A, R>) => Stream<A, R>;
  /** Ends after `count` elements, without asking for another. */
  take(count: number): <A, R>(stream: Stream<A, R>) => Stream<A, R>;
  /**
   * Keeps an element only if `ms` pass without a newer one. The last is passed on at once. It reads
   * its source as fast as it can, and holds only the latest element.
   */
  debounce(ms: number): <A, R>(stream: Stream<A, R>) => Stream<A, R | Async>;
  /** Runs `step` on each element. The next is asked for only when the step has finished. */
  runForEach<A, T>(
    step: ((element: A) => Step<T>) & Refuse<Dropped<T>>,
  ): <R>(stream: Stream<A, R>) => Program<void, R | Needs<T>>;
  /** Yields every element, once the stream has ended. */
  runCollect<A, R>(stream: Stream<A, R>): Program<A[], R>;
} = {
  fromIterable,
  fromAsyncIterable: fromAsyncIterable as never,
  fromCallback: fromCallback as never,
  merge,
  debounce,

  unfold: (seed: unknown, step: (state: unknown) => unknown) =>
    source(() => {
      let state = seed;
      return chain(start(() => step(state)), (next?: [unknown, typeof seed]) => {
        if (next === undefined) return;
        state = next[1];
        return { value: next[0] };
      });
    }),

  ticks(ms) {
    const wait = Async.sleep(ms);
    return Stream.unfold(0, (n) => chain(wait, () => [n, n + 1]));
  },

  defer: (step) =>
    new Source(chain(start(step), (stream) => opened(stream, (pull) => ({ pull })))) as never,

  map: (change) => each((value) => ({ value: change(value) })),
  mapEffect: (step) => each((value) => chain(stepResult(step(value)), (value) => ({ value }))),
  filter: (keep: (element: never) => boolean) =>
    each((value, again) => keep(value) ? { value } : again),

  take(count) {
    inRange("take from a stream", "count", count, 0);
    return (stream) =>
      through(stream, (pull) => {
        let left = count;
        return control(() => left-- >= 1 ? pull : undefined);
      });
  },

  runForEach: (step) => (stream) => drain(stream, ({ value }) => stepResult(step(value as never))),
  runCollect: (stream) =>
    control(() => {
      const all: unknown[] = [];
      return chain(drain(stream, ({ value }) => all.push(value)), () => all);
    }),
};

/** A transformation that turns each element into a box, or into `again` to skip it. */
function each(step: (value: never, again: unknown) => unknown): (stream: unknown) => never {
  return (stream) =>
    through(stream, (pull) => {
      const next: unknown = chain(pull, (box?: Box) => box && step(box.value as never, next));
      return next;
    });
}
