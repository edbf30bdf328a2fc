/** How `app.with` works out, at compile time, what its handlers lack. It follows `AppHandlers`. */
import type { Capability, Handler } from "../../runtime/mod.ts";
import type { AnyHandler, Errors } from "../../runtime/support.ts";
import type { AppFailures, Defaults, Lacking, Provided, Unmapped, Unmet } from "./types.ts";

/**
 * What an app's type remembers: what is needed of its handlers, those that it lists, those that
 * `with` put ahead of them, and the tags that it maps.
 * @internal
 */
export interface Setup<R, Hs, Added, Mapped> {
  /** @internal */
  readonly parts: [R, Hs, Added, Mapped];
}

/** @internal */
export type NameOf<P> = P extends Capability<infer Name> ? Name : never;

/**
 * The setup with `Swaps` in it. It is `unknown`, and checked no more, if their kinds are not known.
 * @internal
 */
export type Swapped<S, Swaps> = Swaps extends readonly [] ? S
  : [S, Swaps] extends [
    Setup<infer R, infer Hs, infer Added extends readonly unknown[], infer Mapped>,
    readonly [infer Swap, ...infer Rest],
  ]
    ? [Swap] extends [Handler<Capability<infer Name>, infer N, unknown>]
      ? string extends Name ? unknown
      : unknown extends N ? unknown
      : Swapped<
        Name extends NameOf<Defaults> ? Setup<
            R,
            Replaced<Hs, Name, Handler<never>>,
            [Swap, ...Replaced<Added, Name, Handler<never>>],
            Mapped
          >
          : Name extends NameOf<Provided<Hs> | Provided<Added>>
            ? Setup<R, Replaced<Hs, Name, Swap>, Replaced<Added, Name, Swap>, Mapped>
          : Setup<R, Hs, [...Added, Swap], Mapped>,
        Rest
      >
    : unknown
  : unknown;

/** @internal */
export type Replaced<Hs, Name, Swap> = { [K in keyof Hs]: ReplacedOne<Hs[K], Name, Swap> };

/** @internal */
export type ReplacedOne<H, Name, Swap> = H extends AnyHandler
  ? Name extends NameOf<Provided<[H]>> ? Swap : H
  : H;

/** @internal */
export type SetupProblems<S> = S extends Setup<infer R, infer Hs, infer Added, infer Mapped> ?
    | Lacking<Unmet<R, Hs, Added>>
    | Unmapped<Errors<AppFailures<R, Hs | Added>>, Mapped>
  : never;
