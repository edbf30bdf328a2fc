/** How `createApp` works out, at compile time, what its routes still lack. */
import type { Async } from "../../runtime/effects/async.ts";
import type { Config } from "../../runtime/effects/config.ts";
import type { Console } from "../../runtime/effects/console.ts";
import type { Log } from "../../runtime/effects/log.ts";
import type { Random } from "../../runtime/effects/random.ts";
import type { Trace } from "../../runtime/effects/trace.ts";
import type { Store } from "../../store/store.ts";
import type { Handled, Handler } from "../../runtime/handler.ts";
import type { Capability, Errors, Failure, Missing, Needs, Without } from "../../runtime/types.ts";
import type { DefaultError } from "../lifecycle/errors.ts";
import type { Through } from "../routing/middleware.ts";
import type { RouteNeeds, Routes } from "../routing/route.ts";

/**
 * What every app provides.
 * @internal
 */
export type Defaults = Console | Async | Random | Config | Log | Trace | Store;

/**
 * What is left of the routes' needs outside the middleware and the handlers.
 * @internal
 */
export type AppNeeds<Rs extends readonly Routes<unknown>[], Ms, Hs> = Without<
  Needs<Handled<Hs, unknown, Through<Ms, Uncatchable<RouteNeeds<Rs>>>>>,
  Defaults
>;

/**
 * Errors become replies before any handler could see them, so a `tryCatch` does not account for one.
 * @internal
 */
export type Uncatchable<R> = R extends Failure<infer E> ? Unhandled<E> : R;

/** @internal */
export interface Unhandled<out E> extends Capability<"errors", never, E> {}

/** @internal */
export type AppErrors<R> = Errors<R> | (R extends Unhandled<infer E> ? E : never);

/** @internal */
export type Unmapped<E, Mapped> = E extends { readonly tag: infer Tag extends string }
  ? string extends Tag ? "Unmapped error: its tag is typed string, not a literal"
  : Tag extends Mapped ? never
  : E extends DefaultError ? never
  : `Unmapped error: ${Tag}`
  : "Unmapped error: it has no tag";

/** @internal */
export type AppProblems<R, Mapped> =
  | Missing<Exclude<R, Failure<unknown> | Unhandled<unknown>>>
  | Unmapped<AppErrors<R>, Mapped>;

/** @internal */
export type Provided<Hs> = Hs extends readonly Handler<infer P, unknown, unknown>[] ? P : never;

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
  : { readonly [Problem in Problems]: never };
