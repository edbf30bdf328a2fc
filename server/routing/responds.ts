import type { Needs, Program, Yields } from "../../runtime/mod.ts";
import type { StepOrGenerator } from "../../runtime/support.ts";
import type { Replyable } from "../reply/reply.ts";

/**
 * `T` if it is `Allowed`, or a program or a generator that ends with that; otherwise what it should
 * have been.
 * @internal
 */
export type Responds<T, Allowed> = T extends Allowed | Program<Allowed, unknown> ? T
  : NoInfer<Generates<T, Allowed>>;

/**
 * The rest of `Responds`. To infer `T` from these branches too would double the cost of a route.
 * @internal
 */
export type Generates<T, Allowed> = T extends Generator<Program<unknown, unknown>, infer A, never>
  ? [A] extends [Allowed | Program<Allowed, unknown>] ? T
  : Instead<Exclude<A, Allowed | Program<Allowed, unknown>>, Allowed>
  : Instead<T, Allowed>;

/**
 * What `T` should have been: advice, if it is no reply at all.
 * @internal
 */
export type Instead<T, Allowed> = T extends
  { then: unknown } | Generator<unknown, unknown, never> | AsyncGenerator<unknown, unknown, never>
  ? Exclude<StepOrGenerator<T>, T>
  : [Advice<Yields<T>, Allowed>] extends [never] ? Allowed | Program<Allowed, Needs<T>>
  : Advice<Yields<T>, Allowed>;

/** @internal */
export type Advice<A, Allowed> = A extends Replyable ? never
  : Response extends Allowed ? A extends string ? "Wrap the text in text(), or return JSX"
    : A extends undefined | void ? "Return a reply on every path, such as empty()"
    : "Wrap the value in json()"
  : never;
