import type { Failed, Handler, Returned } from "../handler_types.ts";
import { start, stepResult } from "../kernel/gen.ts";
import { toHandler } from "../kernel/handler.ts";
import { chain, fail, type Halt, type Untyped } from "../kernel/instruction.ts";
import { err, ok, type Result } from "../result.ts";
import type {
  AsProgram,
  Errors,
  Fails,
  Failure,
  Flat,
  FlatNeeds,
  Literals,
  Needs,
  Program,
  Refuse,
  Step,
  Tags,
  Uncatchable,
  Unfinished,
  Yields,
} from "../types.ts";

/** The need to have errors of type `E` caught. A bare `Exception` stands for errors of any type. */
export type Exception<E = unknown> = Fails<E>;

/** @internal */
export interface ExceptionOperations {
  /** Stops the program with a typed error. Give it a `tag`, to be caught or mapped by. */
  fail<E extends Literals>(error: E): Program<never, Exception<E>>;
}

/**
 * A function for any of the tags among the errors `E`.
 * @internal
 */
export type TagCases<E> = {
  readonly [Each in Extract<E, { tag: string }> as Each["tag"]]?: (error: Each) => Tags;
};

/**
 * The errors a combinator will meet. Inside `pipe` its `Row` is inferred; elsewhere it is unknown.
 * @internal
 */
export type Caught<Row> = unknown extends Row ? unknown : Errors<Row>;

/** @internal */
export type CaseResults<C> = {
  [K in keyof C]-?: NonNullable<C[K]> extends (error: never) => infer T ? T : never;
}[keyof C];

/**
 * The tags that are sure to have a case.
 * @internal
 */
export type CaughtTags<C> = {
  [K in keyof C]-?: string extends K ? never : undefined extends C[K] ? never : K;
}[keyof C];

/**
 * The cases of a `catchTag` that knows no errors yet. As methods, they may say what they expect.
 * @internal
 */
export type AnyCases<Tag extends string> = {
  readonly [Each in Tag]?: { case(error: { readonly tag: Each }): Tags }["case"];
};

/**
 * No cases have this type. A case takes its result's literal types from the first overload tried.
 * @internal
 */
export interface InsidePipe extends Record<string, (error: never) => Tags> {
  /** @internal */
  readonly "see the other overload": never;
}

/**
 * The program that `catchTag` makes of one that yields `A` and needs `R`.
 * @internal
 */
export type Recovered<A, R, C> = Program<
  A | Yields<CaseResults<C>>,
  Exclude<R, Failure<{ readonly tag: CaughtTags<C> }>> | Uncatchable<R> | Needs<CaseResults<C>>
>;

/**
 * The cases that expect more of an error than the program's error of that tag has.
 * @internal
 */
export type WrongCases<C, E> = E extends { readonly tag: infer Tag extends keyof C & string }
  ? NonNullable<C[Tag]> extends (error: E) => unknown ? never
  : `The case for ${Tag} takes another type of error`
  : never;

/** Runs `program`. `recover` gets each error that may be caught here, and a step that passes it on. */
export function onFailure(
  program: unknown,
  recover: (error: never, halt: Halt) => unknown,
): Untyped {
  return chain(program, {
    survives: true,
    resume: (value) => value,
    unwind: (halted, fiber) =>
      fiber.catches(halted)
        ? recover((halted.a as { error: unknown }).error as never, halted)
        : halted,
  });
}

const op: ExceptionOperations = { fail };

/**
 * Typed errors. Defects and cancellation pass every catcher by.
 *
 * ```ts
 * import { Exception, pipe, stack } from "@typelang/core";
 *
 * const price = pipe(
 *   Exception.fail({ tag: "Unlisted", guess: 5 }),
 *   Exception.catchTag({ Unlisted: ({ guess }) => guess }),
 * );
 * await stack().run(price); // 5
 * ```
 */
export const Exception: ExceptionOperations & {
  readonly op: ExceptionOperations;
  readonly spec: Exception;
  /** Reshapes the result to a `Result`. Handlers listed after it see the failure, those before it a success. */
  tryCatch(): Handler<Exception, never, Result<Returned, Failed>>;
  /** Goes on with `recover` after any failure. */
  catchAll<T extends Tags, Row = unknown>(
    recover: (error: NoInfer<Caught<Row>>) => Step<T>,
  ): <A, R, Now = true>(
    program: Program<A, R> & Program<unknown, Row>,
  ) => Program<
    Flat<A, Now> | Yields<T>,
    Exclude<R | FlatNeeds<A, Now>, Exception> | Uncatchable<R> | Needs<T>
  >;
  /** As below, outside `pipe`. It can be stored, and is checked against each program it is given. */
  catchTag<C extends AnyCases<Tag>, Tag extends string = never, Row = unknown>(
    cases: unknown extends Row ? C & { readonly [K in Tag]?: unknown }
      : InsidePipe,
  ): <A, R>(
    program:
      & Program<A, R>
      & Program<unknown, Row>
      & Refuse<WrongCases<C, Errors<R>> | Unfinished<AsProgram<CaseResults<C>>>>,
  ) => Recovered<A, R, C>;
  /** Goes on with the case named by the error's `tag`. Other errors stay in the type. */
  catchTag<A, R, C extends TagCases<Errors<R>>>(
    cases:
      & C
      & { readonly [K in keyof C]: K extends keyof TagCases<Errors<R>> ? unknown : never },
  ): (program: Program<A, R> & Refuse<Unfinished<AsProgram<CaseResults<C>>>>) => Recovered<A, R, C>;
} = {
  ...op,
  op,
  spec: { capability: "Exception" } as Exception,
  tryCatch: () =>
    toHandler({
      capability: "Exception",
      pure: true,
      operations: {},
      finish: (value) => ok(value),
      recover: err as never,
    }),
  catchAll: (recover) => (program) =>
    onFailure(start(program), (error) => stepResult(recover(error))),
  catchTag: (cases: unknown) => (program: unknown) =>
    onFailure(start(program), (error: { tag?: string } | undefined, halted) => {
      const all = cases as Record<string, ((error: unknown) => unknown) | undefined>;
      const recover = error?.tag !== undefined && Object.hasOwn(all, error.tag) && all[error.tag];
      return recover ? stepResult(recover(error)) : halted;
    }),
};
