/** Routes and groups: the values that `createApp` compiles. */
import { runnable } from "../../runtime/kernel.ts";
import type { Capability, Needs } from "../../runtime/mod.ts";
import type { AsProgram, Refuse } from "../../runtime/support.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import type { Context } from "../request/context.ts";
import type { Exchange } from "../request/exchange.ts";
import { checkOptions } from "./check_options.ts";
import type { Responds } from "./responds.ts";
import { Link } from "./href.ts";
import { withInput } from "../input/decode.ts";
import type { AllowedReply, DecodedContext, InputNeeds, RouteOptions } from "../input/options.ts";
import type { Through } from "./through.ts";
import { type AnyMiddleware, type Layer, toLayer } from "./middleware.ts";
import type { HrefParts, ParamNames, Params, SchemaNames } from "./param_names.ts";
import { parsePattern, parsePrefix, type Pattern } from "./pattern.ts";
import type { Replyable } from "../reply/reply.ts";

declare const needs: unique symbol;
declare const outer: unique symbol;

/**
 * A route, a group or a mount that needs the capabilities `R`. One that is written inside a
 * group's list infers `Outer`, the names of the group's parameters. `_Source` is only for the
 * compiler's messages: a route's pattern, or a group's prefix and routes.
 */
export interface Routes<out R = never, Outer = never, _Source = unknown> {
  /** @internal */
  [outer]?(names: Outer): void;
  /** @internal */
  readonly [needs]: R;
}

/** One route, whose path has the parameters `Names`. An optional one ends in `?`. */
export interface Route<
  Names extends string = never,
  out R = never,
  Outer = never,
  _Source = unknown,
> extends Routes<R, Outer> {
  /**
   * The URL of this route, with its groups' prefixes and everything encoded.
   *
   * It throws for a value that the pattern could not match, such as `""` or `".."`, and `createApp`
   * throws if a link was made too early to have its prefixes. It does not know the other routes, so
   * with `/users/new` beside `/users/:name`, keep users from taking the name `new`.
   */
  href(...parts: HrefParts<Names>): string;
}

/**
 * The `[]` makes a literal a tuple. As an array, its routes would each be compared with all the others.
 * @internal
 */
export type RouteList = readonly Routes<unknown>[] | [];

/**
 * What a list of routes needs.
 * @internal
 */
export type RouteNeeds<Rs extends readonly Routes<unknown>[]> = Rs[number][typeof needs];

/**
 * The patterns of the routes among `Each` that need the capability `Name`.
 * @internal
 */
export type RoutesNeeding<Each, Name extends string, Prefix extends string = ""> = Each extends
  Routes<infer R, infer _, infer Group> ? [Extract<R, Capability<Name>>] extends [never] ? never
  : Each extends Route<infer _Names, unknown, infer _Outer, infer Own>
    ? Own extends `${infer Method} ${infer Path}` ? `${Method} ${Prefix}${Path}` : never
  : Group extends [infer Own extends string, readonly (infer Inner)[]]
    ? RoutesNeeding<Inner, Name, `${Prefix}${string extends Own ? "/…" : Own}`>
  : never
  : never;

/**
 * A message for each route among `Each` whose `href` would not ask for all of `Names`. A route that
 * is written inside a group's list knows them.
 * @internal
 */
export type Unnamed<Each, Names extends string> = [Names] extends [never] ? never
  : Each extends Route<infer Own, unknown, infer Outer, infer Source extends string>
    ? string extends Own | Source ? never
    : `${Source} is declared outside its group: name ${Exclude<
      Names,
      Own | Outer
    >} in its params schema`
  : Each extends Routes<unknown, infer _, [string, readonly (infer Inner)[]]>
    ? Unnamed<Inner, Names>
  : never;

export class RouteNode {
  readonly href: Link["href"];

  constructor(
    readonly link: Link,
    readonly options: RouteOptions,
    readonly run: (exchange: Exchange) => unknown,
    /** Whether it is a mount, which takes every path below its own. */
    readonly subtree = false,
  ) {
    this.href = (params, query) => link.href(params, query);
  }
}

export class GroupNode {
  constructor(
    readonly prefix: string,
    readonly layers: readonly Layer[],
    readonly children: readonly Routes<unknown>[],
  ) {}
}

/**
 * Declares a route. Its function returns a reply, and is a generator function if it runs programs.
 * It may also return a program that yields a reply.
 *
 * The method is `GET`, `HEAD`, `POST`, `PUT`, `PATCH`, `DELETE`, `OPTIONS` or `ALL`. With no route
 * of its own, `OPTIONS` gets 204 with `Allow`, and `HEAD` gets the `GET` route's status and
 * headers, whose stream is cancelled unread.
 *
 * Plain text in a path matches case-sensitively, however it is percent-encoded. Write a brace as
 * `%7B` or `%7D`. In `:name`, `%2F` becomes a slash, while `*name` matches neither that nor a
 * doubled slash. A constraint has the `u` flag, and must match the whole decoded value. In
 * `:name.:ext`, each parameter from the left takes as much as it can. A parameter after text needs
 * a constraint: `/@:name` is plain text, and `/@:name{.+}` has a parameter.
 *
 * Segment by segment from the left, plain text wins, then the parameter with the most text around
 * it, then one with a constraint, then `:name`, then `*name`. Of two constraints that accept a
 * value, the one that sorts first as text wins. A malformed pattern, or two that are alike, is an
 * error at start-up.
 *
 * ```tsx
 * import { Console } from "@typelang/core";
 * import { route } from "@typelang/core/server";
 *
 * const greet = route("GET /hello/:name", function* ({ params }) {
 *   yield* Console.log("greeting a visitor");
 *   return <p>Hello, {params.name}</p>;
 * });
 * greet.href({ name: "Ada L" }); // "/hello/Ada%20L"
 * ```
 */
export function route<P extends Pattern, T, Outer extends string = never>(
  pattern: P,
  run: (context: Context<Params<ParamNames<P> | NoInfer<Outer>>>) => Responds<T, Replyable>,
): Route<ParamNames<P>, Needs<AsProgram<T>>, Outer, NoInfer<P>>;
/** Declares a route whose input is decoded by schemas before its function runs. */
export function route<
  P extends Pattern,
  const O extends RouteOptions<Parsed>,
  T,
  Outer extends string = never,
  Parsed = unknown,
>(
  pattern: P,
  options: O & { readonly params?: StandardSchema<Parsed> },
  run: (
    context: DecodedContext<Params<ParamNames<P> | NoInfer<Outer>>, O>,
  ) => Responds<T, AllowedReply<O>>,
): Route<
  ParamNames<P> | SchemaNames<O, ParamNames<P>>,
  Needs<AsProgram<T>> | InputNeeds<O>,
  Outer,
  NoInfer<P>
>;
export function route(
  pattern: string,
  second: RouteOptions | ((context: never) => unknown),
  run?: (context: never) => unknown,
): unknown {
  const link = new Link(parsePattern(pattern));
  if (typeof second === "function") return new RouteNode(link, {}, asRoute(second));
  if (typeof run === "function") {
    checkOptions(second, link.pattern);
    return new RouteNode(link, second, withInput(second, asRoute(run)));
  }
  throw new TypeError(`Cannot compile route ${JSON.stringify(pattern)}: it has no function`);
}

function asRoute(run: (context: never) => unknown): (context: unknown) => unknown {
  return (context) => runnable(run(context as never));
}

/**
 * Puts routes under a prefix, which may be empty, and behind middleware, outermost first.
 *
 * The middleware sees the prefix's parameters in `params` too. A route that is declared outside the
 * list names them in a `params` schema. If it needs neither them nor `href`, give it the type
 * `Routes` instead.
 *
 * ```ts
 * import { group, route, text } from "@typelang/core/server";
 *
 * const api = group("/api/v1", [], [route("GET /status", () => text("up"))]);
 * ```
 */
export function group<
  const Ms extends readonly AnyMiddleware[],
  Rs extends RouteList,
  Prefix extends string = string,
  Outer extends string = never,
>(
  prefix: Prefix,
  middleware: Ms,
  routes:
    & Rs
    & readonly Routes<unknown, ParamNames<Prefix> | NoInfer<Outer>>[]
    & NoInfer<Refuse<Unnamed<Rs[number], ParamNames<Prefix>>>>,
): Routes<Through<Ms, RouteNeeds<Rs>>, Outer, NoInfer<[Prefix, Rs]>> {
  if (routes === undefined) {
    const remedy = "pass its middleware, which may be [], and then its routes";
    throw new TypeError(`Cannot make the group ${JSON.stringify(prefix)}: ${remedy}`);
  }
  return new GroupNode(parsePrefix(prefix), middleware.map(toLayer), [...routes]) as never;
}
