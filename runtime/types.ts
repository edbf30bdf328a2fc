/** The types that track what a program yields, needs and fails with. Nothing here runs. */

declare const variance: unique symbol;

/**
 * Something a program needs from a handler, told apart from others by its name.
 *
 * `Read` and `Write` are for capabilities that hold a value of the caller's choice, as `State`
 * does: a handler must supply at least `Read` and accept `Write`.
 */
export interface Capability<
  out Name extends string = string,
  in Read = never,
  out Write = unknown,
> {
  /** The name that handlers and error messages know it by. */
  readonly capability: Name;
  /** @internal */
  readonly [variance]: (read: Read) => Write;
}

/**
 * A lazy, immutable, re-runnable description of work that yields `A` and needs the union of
 * capabilities `R`. Signatures usually say {@linkcode Eff}; say `Program` when `R` is generic.
 */
export interface Program<out A, out R = never> {
  /** @internal */
  readonly [variance]: { readonly yields: A; readonly needs: R };
  /** Lets a generator given to `gen` run this program with `yield*`. */
  [Symbol.iterator](): Iterator<Program<unknown, R>, A, unknown>;
}

/**
 * A {@linkcode Program} whose needs are written as a union of capabilities, or a record of them.
 *
 * ```ts
 * import { Console, type Eff } from "@typelang/core";
 *
 * const union: Eff<void, Console> = Console.log("hello");
 * const record: Eff<void, { console: typeof Console.spec }> = union;
 * ```
 */
export type Eff<A, R = never> = Program<A, R extends Capability ? R : R[keyof R]>;

/**
 * The need to have one kind of error caught. `Exception<E>` is a union of these.
 * @internal
 */
export interface Failure<out E> extends Capability<"Exception", never, E> {}

/**
 * One `Failure` for each member of `E`, so that errors can be caught one at a time.
 * @internal
 */
export type Fails<E> = E extends unknown ? Failure<E> : never;

/**
 * The errors in a row of needs.
 * @internal
 */
export type Errors<R> = R extends Failure<infer E> ? E : never;

/** What a step that returns `T` gives the next one: a program's result, or the plain value. */
export type Yields<T> = T extends Program<infer A, unknown> ? A : T;

/**
 * What a step that returns `T` needs: a program's capabilities, or none for a plain value or `any`.
 *
 * ```ts
 * import { Console, type Needs, type Program, type Yields } from "@typelang/core";
 *
 * const hello = Console.log("hello");
 * const same: Program<Yields<typeof hello>, Needs<typeof hello>> = hello;
 * ```
 */
export type Needs<T> = T extends Program<unknown, infer R> ? (unknown extends T ? never : R)
  : never;

/**
 * The program that a step returning `T` amounts to.
 * @internal
 */
export type Lifted<T, R = never> = Program<Yields<T>, R | Needs<T>>;

/**
 * What a step may return: anything but a promise. It types a function that takes a step.
 *
 * ```ts
 * import { type Needs, par, type Program, type Step, type Yields } from "@typelang/core";
 *
 * const twice = <T extends NonNullable<unknown>>(
 *   step: () => Step<T>,
 * ): Program<Yields<T>[], Needs<T>> => par.map([1, 2], step);
 * ```
 */
export type Step<T> = T extends { then: (...args: never[]) => unknown }
  ? T extends { returnWith: unknown } ? "Finish this seq() with .return() or .value()"
  : "A step cannot return a promise: use Async.await"
  : T;

/**
 * What a user's function amounts to when it returns `T` and may be a generator function: the type
 * of `runnable`. Take `Yields` and `Needs` of it.
 * @internal
 */
export type AsProgram<T> = T extends Generator<infer Y, infer A, never> ? Lifted<A, Needs<Y>> : T;

/*
 * The next three types say nothing of a type parameter, so that generic code compiles, and are exact
 * once it is filled in. The compiler takes an `infer` that it cannot resolve yet for `unknown`.
 */

/**
 * As `Yields`, and assignable to `T` while that is a type parameter.
 * @internal
 */
export type Flat<T> = T extends { readonly [variance]: infer V }
  ? unknown extends V ? never : Yields<T>
  : T;

/**
 * As `Needs`, and assignable to `never` while `T` is a type parameter.
 * @internal
 */
export type Inner<T> = T extends { readonly [variance]: infer V }
  ? unknown extends V ? never : Needs<T>
  : never;

/**
 * What is wrong with `T` as the result of a step, if anything.
 * @internal
 */
export type Unfinished<T> = T extends { then: infer Then }
  ? unknown extends Then ? never : Exclude<Step<T>, T> & string
  : never;

/**
 * Intersected with a parameter's type, has the compiler list `Problems` as missing properties.
 * @internal
 */
export type Refuse<Problems extends string> = { readonly [Problem in Problems]: unknown };

/**
 * An operation of one parameter. `seq` and `par.map` take it as a step, and give it nothing more.
 * @internal
 */
export interface Unary<in Argument, out T> {
  /** @internal */
  readonly [variance]: (argument: Argument) => T;
}

/**
 * Accepts every value, and as a constraint keeps `{ tag: "A" }` from widening to `string`.
 * @internal
 */
export type Tags =
  | ""
  | NonNullable<unknown>
  | null
  | undefined
  | void
  | { readonly [key: string]: Tags }
  | readonly Tags[];

/**
 * As `Tags`, and keeps number and boolean literals too.
 * @internal
 */
export type Literals =
  | ""
  | 0
  | true
  | NonNullable<unknown>
  | null
  | undefined
  | { readonly [key: string]: Literals }
  | []
  | Literals[];

/**
 * The needs `R` that are left under a handler for `P`. The nearest handler of a name always
 * answers, so a need of that name but another type becomes one that nothing can meet.
 * @internal
 */
export type Without<R, P> = R extends Capability<infer Name>
  ? [Extract<P, Capability<Name>>] extends [never] ? R
  : R extends Extract<P, Capability<Name>> ? never
  : Capability<Name> extends R ? never
  : Capability<`${Name} of the type the program uses`>
  : R;

/**
 * One readable line for each need in `R`.
 * @internal
 */
export type Missing<R> = R extends Capability<infer Name> ? `Missing handler: ${Name}`
  : "Missing handler: the program's needs are unknown";

/**
 * `T` when there are no `Problems`; otherwise the problems. The template makes the compiler print
 * them, and not the name of their alias.
 * @internal
 */
export type Checked<T, Problems> = [Problems] extends [never] ? T : `${Problems & string}`;

/** How a program ended. Finalizers receive it, to tell a commit from a rollback. */
export type Exit<A = unknown, E = unknown> =
  | { readonly tag: "Success"; readonly value: A }
  | { readonly tag: "Failure"; readonly error: E }
  | { readonly tag: "Defect"; readonly error: unknown }
  | { readonly tag: "Cancelled"; readonly reason: unknown };
