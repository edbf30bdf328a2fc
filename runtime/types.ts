/**
 * The types that track what a program yields, needs and fails with. Nothing here runs.
 *
 * A check must not stop generic code from compiling. Those here begin with
 * `T extends infer U ? unknown extends U ? never`, which the compiler takes for `never` while `T`
 * is a type parameter, `any` or `unknown`, and works out in full once `T` is known.
 */

declare const variance: unique symbol;
declare const operations: unique symbol;
declare const late: unique symbol;
declare const hints: unique symbol;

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
 * A capability with its operations, which tell it from another of the same name.
 * @internal
 */
export interface Declared<out Name extends string, in Ops> extends Capability<Name> {
  /** @internal */
  readonly [operations]?: (operations: Ops) => void;
}

/**
 * A built-in capability. An interface of the same name may stand in for some of its operations.
 * @internal
 */
export type BuiltIn<Name extends string, Names extends string> = Declared<
  Name,
  { readonly [Operation in Names]?: unknown }
>;

/**
 * A lazy, immutable, re-runnable description of work that yields `A` and needs the union of
 * capabilities `R`. Signatures usually say {@linkcode Eff}; say `Program` when `R` is generic.
 */
export interface Program<out A, out R = never> {
  /** @internal */
  readonly [variance]: { readonly yields: A; readonly needs: R };
  /** Lets a generator given to `gen` run this program with `yield*`. */
  [Symbol.iterator](): Iterator<Program<A, R>, Flat<A, this>, unknown>;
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

/**
 * Marks a failure that is raised out of reach of the catchers around the program that has it.
 * @internal
 */
export interface Late {
  /** @internal */
  readonly [late]: true;
}

/**
 * The needs `R` of work that runs later or elsewhere, such as an event stream.
 * @internal
 */
export type Detached<R> = R extends Failure<unknown> ? R & Late : R;

/**
 * The failures in `R` that no catcher removes.
 * @internal
 */
export type Uncatchable<R> = R extends infer U ? unknown extends U ? never : Extract<U, Late>
  : never;

/**
 * `T`, unless it is a type parameter, `any` or `unknown`.
 * @internal
 */
export type Known<T> = T extends infer U ? unknown extends U ? never : U : never;

/**
 * The members of `A` that no program can yield: a program is run, and a promise is a defect.
 * @internal
 */
export type Nested<A> = A extends Program<unknown, unknown> | Promise<unknown> ? Known<A> : never;

/**
 * A condition on a bare type parameter waits, but one on this is decided at once.
 * @internal
 */
export interface Wrapped<out T> {
  /** @internal */
  readonly [variance]: T;
}

/**
 * `T`, once `Now` is known. Without it, a condition on `Wrapped` would be decided where a signature
 * is written, and not for each call.
 * @internal
 */
export type Later<T, Now> = [Now] extends [unknown] ? T : never;

/** What a step that returns `T` gives the next one: a program's or a generator's result, or the value. */
export type Yields<T> = T extends Program<infer A, unknown> ? Flat<A, T>
  : T extends Stepping ? T extends Generator<unknown, infer A, never> ? Flat<A, T> : T
  : T;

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
export type Needs<T> = T extends Program<infer A, infer R> ? unknown extends T ? never
  : R | FlatNeeds<A, T>
  : T extends Stepping ? GeneratorNeeds<T>
  : never;

/** @internal */
export type GeneratorNeeds<T> = unknown extends T ? never
  : T extends Generator<infer Y, infer A, never> ? Needs<Y> | FlatNeeds<A, T>
  : never;

/** @internal */
export type NestedNeeds<A> = A extends Promise<unknown>
  ? Capability<"Async.await, around the promise that a program would yield">
  : Needs<A>;

/**
 * The program that a step returning `T` amounts to.
 * @internal
 */
export type Lifted<T, R = never> = Program<Yields<T>, R | Needs<T>>;

/**
 * What a program yields when it ends with an `A`, which is run if it is a program too. `Now` is
 * `this`, or a type parameter of the signature that has a default: see `Later`.
 * @internal
 */
export type Flat<A, Now> = Later<Wrapped<Nested<A>>, Now> extends Wrapped<never> ? A : Yields<A>;

/**
 * What ending with an `A` adds to a program's needs.
 * @internal
 */
export type FlatNeeds<A, Now> = Later<Wrapped<Nested<A>>, Now> extends Wrapped<never> ? never
  : NestedNeeds<Nested<A>>;

/**
 * What a step may return: anything but a promise. It may be a generator function. It types a function that takes a step.
 *
 * ```ts
 * import { type Needs, par, type Program, type Step, type Yields } from "@typelang/core";
 *
 * const twice = <T extends NonNullable<unknown>>(
 *   step: () => Step<T>,
 * ): Program<Yields<T>[], Needs<T>> => par.map([1, 2], step);
 * ```
 */
export type Step<T> = T extends Thenable | Stepping ? NoInfer<Suspect<T>> : T;

/**
 * The rest of `Step`, kept apart so that the compiler does not infer from it for every step.
 * @internal
 */
export type Suspect<T> = T extends Chain ? "Finish this seq() with .return() or .value()"
  : T extends Thenable
    ? "A step cannot return a promise: use Async.await, and function* in place of async"
  : T extends Generator<Program<unknown, unknown>, infer A, never>
    ? Later<Wrapped<Unfinished<A>>, T> extends Wrapped<never> ? T : Unfinished<A>
  : T extends Generator<unknown, unknown, never> ? "A generator must yield programs: use yield*"
  : T;

/** @internal */
export interface Thenable {
  /** @internal */
  then(...args: never[]): unknown;
}

/**
 * What a generator has. To test for it is quicker than to test for a `Generator`.
 * @internal
 */
export interface Stepping {
  /** @internal */
  readonly throw: unknown;
}

/**
 * As `Step`, where the result cannot be data, so that an async generator is a mistake.
 * @internal
 */
export type StepOrGenerator<T> = T extends AsyncGenerator<unknown, unknown, never>
  ? "An async generator cannot be run: use function* and Async.await"
  : Step<T>;

/**
 * What a user's function amounts to when it returns `T` and may be a generator function: the type
 * of `runnable`. Take `Yields` and `Needs` of it.
 * @internal
 */
export type AsProgram<T> = T extends Stepping
  ? T extends Generator<infer Y, infer A, infer Next>
    ? Program<Flat<A, Next>, Needs<Y> | FlatNeeds<A, Next>>
  : T
  : T;

/**
 * What is wrong with `T` as the result of a generator or of a case, if anything.
 * @internal
 */
export type Unfinished<T> = T extends infer U ? unknown extends U ? never
  : U extends Promise<unknown> ? "A step cannot return a promise: use Async.await"
  : U extends Chain ? "Finish this seq() with .return() or .value()"
  : U extends Stepping
    ? U extends Generator<infer Y, unknown, never>
      ? IfProgram<Y, "This generator would never run: wrap its function in fn()">
    : never
  : never
  : never;

/**
 * A `seq` that has not been ended.
 * @internal
 */
export interface Chain {
  /** @internal */
  readonly returnWith: unknown;
  /** @internal */
  readonly tapWith: unknown;
}

/**
 * What is wrong with `T` as a result that nothing reads: it holds work that would never run.
 * @internal
 */
export type Dropped<T> = T extends infer U ? unknown extends U ? never
  : U extends Program<unknown, unknown> | string | Generator<unknown, unknown, never> ? never
  : U extends Iterable<infer Item>
    ? IfProgram<Item, "These programs would never run: use par.all, or par.map">
  : U extends (...args: never[]) => infer Result
    ? IfProgram<Result, "This function would never be called: return its program">
  : U extends Readonly<Record<string, infer Field>>
    ? IfProgram<Field, "These programs would never run: use par.all, or par.map">
  : never
  : never;

/** @internal */
export type IfProgram<T, Problem> = T extends infer U ? unknown extends U ? never
  : U extends Program<unknown, unknown> ? Problem
  : never
  : never;

/**
 * Intersected with a parameter's type, has the compiler list `Problems` as missing properties.
 * @internal
 */
export type Refuse<Problems> = [Problems] extends [never] ? unknown
  : { readonly [Problem in Problems & string]: unknown };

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
  : Meets<Extract<P, Capability<Name>>, R, Name> extends false
    ? typeof operations extends keyof R | keyof Extract<P, Capability<Name>>
      ? Capability<`${Name} (another capability has this name too, so rename one)`>
    : Capability<`${Name} of the type the program uses`>
  : never
  : R;

/**
 * Whether a handler for `P` meets the need `R`, of the same name. A bare name matches anything.
 * @internal
 */
export type Meets<P, R, Name extends string> = typeof operations extends keyof P
  ? typeof operations extends keyof R
    ? [P, R] extends [Declared<Name, infer Has>, Declared<Name, infer Wants>]
      ? { [K in keyof Has]-?: unknown extends Has[K] ? never : Has[K] } extends Wants ? true : false
    : false
  : Capability<Name> extends R ? true
  : false
  : typeof operations extends keyof R ? Capability<Name> extends P ? true : false
  : [R] extends [P] ? true
  : Capability<Name> extends R ? true
  : false;

/**
 * Marks a need with advice, for the message that it gets if nothing meets it.
 * @internal
 */
export interface Hinted<Hint extends string> {
  /** @internal */
  readonly [hints]?: Record<Hint, true>;
}

/** @internal */
export type HintOf<R> = typeof hints extends keyof R
  ? keyof NonNullable<R[typeof hints & keyof R]> & string
  : "";

/**
 * The needs `R`, with advice on those that `P` would meet if the compiler could rely on it.
 * @internal
 */
export type Unsure<R, P> = R extends Capability<infer Name>
  ? [Extract<P, Capability<Name>>] extends [never] ? R
  : R & Hinted<". If it is in a list that is stored or spread, add `as const` to that list">
  : R;

/**
 * One readable line for each need in `R`.
 * @internal
 */
export type Missing<R> = R extends Capability<infer Name> ? `Missing handler: ${Name}${HintOf<R>}`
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

/**
 * A generator function with no parameters, where a program is taken.
 * @internal
 */
export type Body<T> = () => Step<T> & Generator<Program<unknown, unknown>, unknown, never>;
