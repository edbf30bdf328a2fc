/** How the needs of routes change on their way out through middleware. Nothing here runs. */
import type { Capability } from "../../runtime/mod.ts";
import type { Failure, Hinted, HintOf, Unsure, Without } from "../../runtime/support.ts";
import type { Middleware } from "./middleware.ts";

declare const inside: unique symbol;

/**
 * What is still needed outside a list of middleware, outermost first, around routes that need `R`.
 * An array may be in any order and may lack any of its kinds, so it provides nothing.
 * @internal
 */
export type Through<Ms, R, OfApp = false> = Ms extends readonly [] ? R
  : Ms extends readonly [...infer Outer, infer Last]
    ? Through<Outer, Outside<Last, R, true extends Refuses<Ms[number]> ? false : OfApp>, OfApp>
  : Ms extends readonly [infer First, ...infer Inner]
    ? Outside<First, Through<Inner, R>, true extends Refuses<First> ? false : OfApp>
  : Ms extends readonly (infer Each)[] ? Unsure<R | Outside<Each, never, false>, ProvidedBy<Each>>
  : never;

/**
 * As `Through`, for the app's own middleware. That stays around `always` middleware, up to the first
 * that can refuse. A group's does not, since it does not run for the other methods of a path.
 * @internal
 */
export type ThroughApp<Ms, R> = Through<Ms, R, true>;

/** @internal */
export type Refuses<M> = M extends unknown ? "refusing" extends HintOf<M> ? true
  : [Extract<ProvidedBy<M>, Capability<"Identity" | "Session">>] extends [never] ? false
  : true
  : never;

/** @internal */
export type ProvidedBy<M> = M extends Middleware<infer P, unknown, unknown> ? P : never;

/**
 * The needs left outside a middleware. If it is one of several, as in `live ? a : b`, by any of them.
 * @internal
 */
export type Outside<M, R, AroundAlways> = M extends Middleware<infer P, infer N, unknown>
  ? "always" extends HintOf<M> ? Given<R, P> | (N & Hinted<Early>)
  : [P] extends [never] ? R | N
  : AroundAlways extends true ? Given<R, P> | N
  : (R extends unknown ? Early extends HintOf<R> ? R : Given<R, P> : never) | N
  : R;

/**
 * The mark on a need of `always` middleware, which runs ahead of most that could meet it.
 * @internal
 */
export type Early = ", for middleware that is `always` and so runs ahead of the others";

/**
 * A failure whose reply in `errors` can use the capabilities `P`, of the middleware around it.
 * @internal
 */
export interface Raised<out E, out P> extends Failure<E> {
  /** @internal */
  readonly [inside]: P;
}

/**
 * The needs `R` outside a middleware that provides `P`. Of two with one name, the inner answers.
 * @internal
 */
export type Given<R, P> = [P] extends [never] ? R
  : R extends Raised<infer E, infer Inner>
    ? Raised<E, Inner | Exclude<P, Capability<(Inner & Capability)["capability"]>>>
  : R extends Failure<infer E> ? Raised<E, P>
  : Without<R, P>;
