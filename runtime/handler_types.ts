/** The types of handlers, and of programs under them. */
import type { Capability, Errors, Program, Unsure, Without } from "./types.ts";

declare const types: unique symbol;

/** In a handler's shape, stands for whatever the handled program yields. */
export interface Returned {
  /** @internal */
  readonly [types]: "Returned";
}

/**
 * In a handler's shape, stands for the errors of the handled program.
 * @internal
 */
export interface Failed {
  /** @internal */
  readonly [types]: "Failed";
}

/**
 * Answers the operations of the capability `Provides`, using the capabilities `Needs`, and turns a
 * program's result into `Shape`. It is a description: each run gets state of its own.
 */
export interface Handler<out Provides = Capability, out Needs = never, out Shape = Returned> {
  /** The name of the capability it provides. */
  readonly capability: string;
  /** @internal */
  readonly [types]: { provides: Provides; needs: Needs; shape: Shape };
}

/** @internal */
export type AnyHandler = Handler<unknown, unknown, unknown>;

/** @internal */
export type Fill<T, A, E> = [T] extends [Returned] ? A : [T] extends [Failed] ? E : T;

/**
 * A handler's shape with the placeholders filled in, as the shape itself or as its fields.
 * @internal
 */
export type Reshape<Shape, A, E> = Shape extends Returned ? A
  : Shape extends Readonly<Record<string, unknown>> | readonly unknown[]
    ? { [K in keyof Shape]: Fill<Shape[K], A, E> }
  : Shape;

/**
 * A program under a list of handlers, outermost first.
 * @internal
 */
export type Handled<Hs, A, R> = Hs extends readonly [] ? Program<A, R>
  : Hs extends readonly [...infer Outer, infer Last]
    ? Inside<Outer, Shaped<Last, A, R>, Past<Last, R>>
  : Hs extends readonly [infer First, ...infer Inner]
    ? Inside<Inner, A, R> extends Program<infer B, infer Left>
      ? Program<Shaped<First, B, Left>, Past<First, Left>>
    : never
  : Hs extends readonly Handler<infer P, infer N, infer Shape>[]
    ? Program<[Shape] extends [Returned] ? A : unknown, Without<R, P> | Unsure<N, P>>
  : never;

/**
 * As `Handled`, for a part of a list. An array that is spread there and has one kind of handler is
 * what `...(live ? [mail] : [])` makes, so it may be empty.
 * @internal
 */
export type Inside<Hs, A, R> = Hs extends
  readonly [unknown, ...unknown[]] | readonly [...unknown[], unknown] | readonly []
  ? Handled<Hs, A, R>
  : Hs extends readonly (Handler<infer P, infer N, infer Shape> | undefined)[]
    ? true extends Several<P> ? Handled<Hs, A, R>
    : Program<[Shape] extends [Returned] ? A : unknown, Unsure<R, P> | N>
  : never;

/** @internal */
export type Several<T, All = T> = T extends unknown ? [All] extends [T] ? false : true : never;

/**
 * The needs left outside a handler. If it is one of several, as in `live ? a : b`, by any of them.
 * @internal
 */
export type Past<H, R> = H extends Handler<infer P, infer N, unknown> ? Without<R, P> | N : R;

/** @internal */
export type Shaped<H, A, R> = H extends Handler<unknown, unknown, infer Shape>
  ? Reshape<Shape, A, Errors<R>>
  : A;
