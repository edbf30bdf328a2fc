/** The types of workflows, which also keep a body from doing what could not be repeated. */
import type {
  Capability,
  Exception,
  Log,
  Needs,
  Program,
  Timeout,
  Yields,
} from "../../../runtime/mod.ts";
import type {
  AsProgram,
  Errors,
  Failure,
  Hinted,
  Refuse,
  StepOrGenerator,
} from "../../../runtime/support.ts";
import type { SqlError } from "../../sql/errors.ts";
import type { RetryOptions } from "../job.ts";
import type { Sql } from "../../sql/sql.ts";

declare const types: unique symbol;

/**
 * How far a run has got. `Done`, `Failed` and `Cancelled` are final, and come after any undos.
 *
 * ```ts
 * import type { RunState } from "@typelang/core/jobs";
 *
 * const ticket = (state: RunState<string>) => state.tag === "Done" ? state.value : undefined;
 * ```
 */
export type RunState<A = unknown, E = unknown> =
  | { readonly tag: "Running" }
  | { readonly tag: "Done"; readonly value: A }
  | { readonly tag: "Failed"; readonly error: E }
  | { readonly tag: "Cancelled" }
  | { readonly tag: "Stuck"; readonly reason: string };

/**
 * The error of a step whose last attempt threw.
 *
 * ```ts
 * import type { StepFailed } from "@typelang/core/jobs";
 *
 * const summary = ({ step, message }: StepFailed) => `${step}: ${message}`;
 * ```
 */
export interface StepFailed {
  /** Its name in `catchTag`. */
  readonly tag: "StepFailed";
  /** The step's name. */
  readonly step: string;
  /** The message of what it threw, for operators. */
  readonly message: string;
}

/**
 * No run has the id: there never was one, or it has been swept.
 *
 * ```ts
 * import type { RunNotFound } from "@typelang/core/jobs";
 * import { text } from "@typelang/core/server";
 *
 * const errors = { RunNotFound: (_: RunNotFound) => text("No such order", { status: 404 }) };
 * ```
 */
export interface RunNotFound {
  /** Its name in `catchTag` and `errors`. An app's default reply is 404. */
  readonly tag: "RunNotFound";
}

/** @internal */
export interface StepContext {
  /** The same in every attempt at the step and at its undo, and in no other step of any run. */
  readonly key: string;
  /** Counts from 1. */
  readonly attempt: number;
}

/**
 * The need to be in a workflow's body, from a step whose own work needs `R`.
 * @internal
 */
export interface InBody<out R> extends Capability<"a workflow's body, for run"> {
  /** @internal */
  readonly [types]: R;
}

/**
 * A step that does `T`, is undone by `U`, and needs `R` besides.
 * @internal
 */
export type StepProgram<Name extends string, T, U, R = never> = Program<
  Yields<T>,
  | InBody<NeedOfStep<Exclude<Needs<T> | Needs<U> | R, Exception>, Name>>
  | Extract<Needs<T> | R, Exception>
  | Exception<Timeout | StepFailed>
>;

/**
 * A need that names its step, should nothing provide it.
 * @internal
 */
export type NeedOfStep<R, Name extends string> = R extends Capability<"Jobs" | "Sql"> ? R
  : string extends Name ? R
  : R & Hinted<`, which the step ${Name} needs`>;

/**
 * Why `T` would not come back the same from its stored form, if it would not.
 * @internal
 */
export type Unstorable<T, Depth extends unknown[] = []> = IsKey<T> extends true ? never
  : T extends infer U ? unknown extends U ? never
    : U extends string | number | boolean | bigint | null | undefined | void | Date ? never
    : U extends symbol | ((...args: never[]) => unknown) ? NotData
    : Depth["length"] extends 6 ? never
    : U extends readonly (infer Item)[] ? Unstorable<Item, [...Depth, U]>
    : [U, "stack"] extends [Error, keyof U] ? NotData
    : Pick<U, keyof U> extends U ? Unstorable<U[keyof U], [...Depth, U]>
    : NotData
  : never;

/**
 * A schema's issues have paths of `PropertyKey`, though data has no symbols.
 * @internal
 */
export type IsKey<T> = [PropertyKey, T] extends [T, PropertyKey] ? true : false;

/** @internal */
export type NotData =
  "A result or an error is stored, so it must be JSON data, in which there may be dates and bigints";

/**
 * What the function of a step or a body may return.
 * @internal
 */
export type Stored<T, Problems = never> =
  & StepOrGenerator<T>
  & NoInfer<
    Refuse<Unstorable<Yields<AsProgram<T>>> | Unstorable<Errors<Needs<AsProgram<T>>>> | Problems>
  >;

/**
 * A line for each of the needs `R` that a body may not have.
 * @internal
 */
export type OutsideSteps<R> = R extends InBody<unknown> | Log | Failure<unknown> ? never
  : R extends Capability<infer Name> ? `A workflow's body cannot use ${Name}: put it in run.step`
  : "A workflow's body can only use run, par, Log and failures";

/**
 * What the steps of a body that needs `R` need of the app.
 * @internal
 */
export type StepNeeds<R> = R extends InBody<infer Inner> ? Inner : never;

/**
 * What a workflow's body does its work with. `Signals` has the type of each signal, by name.
 *
 * ```ts
 * import { fn } from "@typelang/core";
 * import type { Run } from "@typelang/core/jobs";
 *
 * const approval = fn(function* (run: Run<{ approved: boolean }>) {
 *   yield* run.sleep("cooling off", 60_000);
 *   return yield* run.waitFor("approved");
 * });
 * ```
 */
export interface Run<out Signals = NonNullable<unknown>> {
  /** The id that `start` yielded. It cannot be guessed. */
  readonly id: string;
  /**
   * Does `work` at least once, and saves its result or its typed error. Defects, timeouts and outages
   * are tried again. `undo` gets undefined if the result was never learned, and must then allow for
   * work that did not happen.
   */
  step<Name extends string, T, U = never>(
    name: Name,
    work: (context: StepContext) => Stored<T>,
    options?: RetryOptions & {
      readonly undo?: (
        value: Succeeded<Yields<AsProgram<NoInfer<T>>>> | undefined,
        context: StepContext,
      ) => StepOrGenerator<U>;
    },
  ): StepProgram<Name, AsProgram<T>, AsProgram<U>>;
  /** Does `work` exactly once, in a `Sql.transaction` that also saves its result. So does `undo`. */
  transaction<Name extends string, T, U = never>(
    name: Name,
    work: (context: StepContext) => Stored<T>,
    options?: RetryOptions & {
      readonly undo?: (
        value: Succeeded<Yields<AsProgram<NoInfer<T>>>>,
        context: StepContext,
      ) => StepOrGenerator<U>;
    },
  ): StepProgram<Name, AsProgram<T>, AsProgram<U>, Sql | Exception<SqlError>>;
  /** Waits `ms` from when the run first got here. */
  sleep(name: string, ms: number): Program<void, InBody<never>>;
  /** Yields the oldest signal of this name that the run has not had, and waits for one if need be. */
  waitFor<Name extends SignalName<Signals>>(
    name: Name,
  ): Program<Signals[Name & keyof Signals], InBody<never>>;
  /** The same, but fails with `Timeout` if none has come after `timeoutMs`. */
  waitFor<Name extends SignalName<Signals>>(
    name: Name,
    options: { readonly timeoutMs?: number },
  ): Program<Signals[Name & keyof Signals], InBody<never> | Exception<Timeout>>;
}

/**
 * The names of `Signals`, and the advice that the compiler shows for any other.
 * @internal
 */
export type SignalName<Signals> =
  | (keyof Signals & string)
  | "a signal that is declared in the workflow's option signals";

/**
 * A result without the errors that are returned with `err`, which count as failures.
 * @internal
 */
export type Succeeded<A> = Exclude<A, { readonly tag: "Err"; readonly error: unknown }>;

/** @internal */
export type ReturnedErrors<A> = A extends { readonly tag: "Err"; readonly error: infer E } ? E
  : never;
