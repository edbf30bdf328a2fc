/** A route's options, and decoding its input by them before its function runs. */
import type { Context } from "../context.ts";
import type { Exchange } from "../exchange.ts";
import type { Replyable } from "../reply.ts";

/** @internal */
export interface RouteOptions {
  /** A line about the route, for OpenAPI. */
  readonly summary?: string;
}

/**
 * The context of a route with path parameters `Params` and options `O`.
 * @internal
 */
export type DecodedContext<Params, _O> = Context<Params>;

/**
 * What decoding adds to a route's row.
 * @internal
 */
export type InputNeeds<_O> = never;

/**
 * What a route with options `O` may reply with.
 * @internal
 */
export type AllowedReply<_O> = Replyable;

/** Wraps a route's function, once, so that it gets decoded input. */
export function withInput(
  _options: RouteOptions,
  run: (context: never) => unknown,
): (exchange: Exchange) => unknown {
  return run as (exchange: Exchange) => unknown;
}
