/** How `createApp` works out, at compile time, what its routes still lack. */
import type {
  Async,
  Capability,
  Console,
  Handler,
  Log,
  Needs,
  Random,
  Trace,
} from "../../runtime/mod.ts";
import type {
  AsProgram,
  Errors,
  Failure,
  Handled,
  Hinted,
  HintOf,
  Missing,
  Without,
} from "../../runtime/support.ts";
import type { Config } from "../../schema/text/config.ts";
import type { Store } from "../../storage/store/operations.ts";
import type { TOPICS } from "../../storage/topics/hub.ts";
import type { DefaultError } from "../lifecycle/errors.ts";
import type { RoutesNeeding } from "../routing/route.ts";
import type { Raised, ThroughApp } from "../routing/through.ts";

/**
 * What every app provides.
 * @internal
 */
export type Defaults =
  | Console
  | Async
  | Random
  | Config
  | Log
  | Trace
  | Store
  | Capability<typeof TOPICS>;

/**
 * Infers the option `Name` as it was written, with the `undefined` that an optional property would
 * drop. It asks nothing of the option, since its condition never holds.
 * @internal
 */
export type AsWritten<Name extends string, T> = [T, 0] extends [never, 1] ? Record<Name, T>
  : unknown;

/**
 * A list, which may also be empty if its option may be undefined.
 * @internal
 */
export type Listed<List, Written> = [List] extends [never] ? []
  : unknown extends Written ? List
  : undefined extends Written ? List | []
  : List;

/** @internal */
export type Provided<Hs> = Hs extends readonly (infer H)[]
  ? H extends Handler<infer P, unknown, unknown> ? P : never
  : never;

/**
 * Errors become replies before any handler could see them, so a `tryCatch` accounts for none.
 * @internal
 */
export type AppFailures<R, Hs> = Extract<
  R | (Hs extends readonly Handler<unknown, infer N, unknown>[] ? N : never),
  Failure<unknown>
>;

/**
 * The capabilities in `R`, and those that the handlers use, that nothing provides.
 * @internal
 */
export type Unmet<R, Hs, Added = []> = Without<
  Exclude<Needs<Handled<Added, unknown, Needs<Handled<Hs, unknown, R>>>>, Failure<unknown>>,
  Defaults
>;

/**
 * What the replies in `errors` need, beyond the middleware around the places where their errors
 * are raised. One for an error that nothing raises is taken to be inside the app's middleware.
 * @internal
 */
export type ReplyNeeds<Replies, Failures, Ms> = {
  [Tag in keyof Replies & string]: Replies[Tag] extends (...args: never[]) => infer T ? NeedsAt<
      RaisedAs<Tag, Failures, ThroughApp<Ms, Failure<{ tag: Tag }>>>,
      Needs<AsProgram<T>> & Hinted<`, for the reply to ${Tag} wherever that error can be raised`>
    >
    : never;
}[keyof Replies & string];

/** @internal */
export type RaisedAs<Tag, Failures, Otherwise> = [Tagged<Tag, Failures>] extends [never]
  ? Tagged<Tag, Otherwise>
  : Tagged<Tag, Failures>;

/** @internal */
export type Tagged<Tag, Failures> = Failures extends Failure<{ readonly tag: infer Own }>
  ? Tag extends Own ? Failures : never
  : never;

/** @internal */
export type NeedsAt<Place, R> = Place extends Raised<unknown, infer P> ? Without<R, P> : R;

/** @internal */
export type Unmapped<E, Mapped> = E extends { readonly tag: infer Tag extends string }
  ? string extends Tag ? "Unmapped error: its tag is typed string, not a literal"
  : Tag extends Mapped ? never
  : E extends DefaultError ? never
  : `Unmapped error: ${Tag}`
  : "Unmapped error: it has no tag";

/**
 * A reply's own errors are not mapped again, so only those with a default reply may leave it.
 * @internal
 */
export type FailingReplies<R> = Errors<R> extends infer E ? E extends DefaultError ? never
  : `A reply in errors cannot fail with ${E extends { tag: infer Tag extends string } ? Tag
    : "an error"}: catch it there`
  : never;

/** @internal */
export type Advice<R> = R extends Capability<"Identity">
  ? ". List bearerAuth with verify, basicAuth or authenticate before whatever uses it"
  : R extends Capability<"Session"> ? ". List the session middleware before whatever uses it"
  : "";

/**
 * The line for each need in `R`, which names one of the routes among `Each` that have it.
 * @internal
 */
export type Lacking<R, Each = never> = R extends Capability<infer Name>
  ? `Missing handler: ${Name}${HintOf<R> extends `,${string}` ? ""
    : NeededBy<
      OneText<RoutesNeeding<Each, Name | (Name extends `${infer Plain} ${string}` ? Plain : never)>>
    >}${HintOf<R>}${Advice<R>}`
  : Missing<R>;

/** @internal */
export type NeededBy<Pattern> = [Pattern] extends [never] ? ""
  : Pattern extends string ? `, which ${Pattern} needs`
  : "";

/**
 * One of the texts `T`, chosen a character at a time, since the cost of `OneOf` grows with the square
 * of a union's size.
 * @internal
 */
export type OneText<T, Start extends string = ""> = [T] extends [never] ? never
  : OneOf<Initial<T>> extends infer Next extends string
    ? Next extends "" ? Start : OneText<After<T, Next>, `${Start}${Next}`>
  : never;

/** @internal */
export type Initial<T> = T extends `${infer First}${string}` ? First : "";

/** @internal */
export type After<T, First extends string> = T extends `${First}${infer Rest}` ? Rest : never;

/**
 * One member of a union: inference from overloads takes the last.
 * @internal
 */
export type OneOf<T> = (T extends unknown ? (member: () => T) => void : never) extends
  (member: infer All) => void ? All extends () => infer One ? One : never
  : never;

/**
 * The unmet needs `R`, with advice on those whose handler is in `Hs` and has no other advice.
 * @internal
 */
export type Late<R, Hs> = R extends Capability
  ? [HintOf<R>, Without<R, Provided<Hs>>] extends ["", never]
    ? Hs extends readonly Handler<unknown, infer N, unknown>[]
      ? R extends N ? R & Hinted<", which must be listed before the handlers that use it"> : R
    : R
  : R
  : R;

/**
 * All that is wrong with an app whose routes need `R` outside its middleware `Ms`.
 * @internal
 */
export type AppProblems<Rs extends readonly unknown[], R, Ms, Hs, Mapped, Replies> =
  | Lacking<Late<Unmet<R | ReplyNeeds<Replies, AppFailures<R, Hs>, Ms>, Hs>, Hs>, Rs[number]>
  | Unmapped<Errors<AppFailures<R, Hs>>, Mapped>
  | FailingReplies<ReplyNeeds<Replies, AppFailures<R, Hs>, Ms>>;

/** @internal */
export type WithTag<E, Tag> = [Extract<E, { readonly tag: Tag }>] extends [never]
  ? { readonly tag: Tag }
  : Extract<E, { readonly tag: Tag }>;

/**
 * The routes, or else an object whose missing properties are the problems, for the compiler to list.
 * A route typed `any` is the result of an error elsewhere, and gets no second one.
 * @internal
 */
export type CheckedRoutes<Rs, Problems extends string> = [Problems] extends [never] ? Rs
  : string extends Problems ? Rs
  : Rs extends { readonly 50: unknown }
    ? { readonly [Key in keyof AsTuple<Problems>]: AsTuple<Problems>[Key] }
  : { readonly [Problem in Problems]: never };

/**
 * The key 0 has the compiler take a long list of routes for a tuple. For an array it would compare
 * each route's type with every other. A short list is spared the longer message.
 * @internal
 */
export type AsTuple<Problems extends string> = Record<Problems, never> & { 0?: unknown };
