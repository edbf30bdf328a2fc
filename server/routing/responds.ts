import type { Needs, Program, Step } from "../../runtime/types.ts";

/**
 * `T` if it is `Allowed` or a program that yields that; otherwise what it should have been.
 * @internal
 */
export type Responds<T, Allowed> = T extends Allowed | Program<Allowed, unknown> ? T
  : T extends { then: unknown } ? Step<T>
  : Allowed | Program<Allowed, Needs<T>>;
