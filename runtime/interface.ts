/** Declaring a capability: its operations, and the ways to write a handler for it. */
import type { Handler, Returned } from "./handler_types.ts";
import { type Recipe, toHandler } from "./kernel/handler.ts";
import { CALL, CALL_ONE, instruction } from "./kernel/instruction.ts";
import type { Operation, Operations } from "./kernel/perform.ts";
import type { Kind } from "./kernel/writes.ts";
import type { Result } from "./result.ts";
import type {
  Declared,
  Detached,
  Dropped,
  Fails,
  Later,
  Needs,
  Program,
  Refuse,
  Step,
  Unary,
  Wrapped,
  Yields,
} from "./types.ts";
import { unary } from "./unary.ts";

declare const types: unique symbol;

/**
 * What `op` and `fallible` return: the handler takes `Args` and answers with `Answer`.
 * @internal
 */
export interface Signature<Args extends readonly unknown[], A, E, Answer> {
  /** Whether the answer is a `Result`. */
  readonly fallible: boolean;
  /** How many parameters there are, when callers may leave some out. */
  readonly arity: number | undefined;
  /** What it does to the world, if that is declared. */
  readonly kind: Kind | undefined;
  /** @internal */
  readonly [types]: { args: Args; yields: A; error: E; answer: Answer };
}

/** @internal */
export type Signatures = Record<string, Signature<readonly unknown[], unknown, unknown, unknown>>;

/** @internal */
export type AnyFunction = (...args: never[]) => unknown;

/**
 * What an operation yields. A promise from its handler is waited for, so it never yields one.
 * @internal
 */
export type Settled<F extends AnyFunction> = [Extract<ReturnType<F>, PromiseLike<unknown>>] extends
  [never] ? ReturnType<F>
  : Awaited<ReturnType<F>>;

/**
 * `{ signal }` follows the last parameter, so an operation with optional ones must say how many it
 * has. A rest parameter has no last one.
 * @internal
 */
export type Arity<Args extends readonly unknown[]> = number extends Args["length"]
  ? [error: "An operation cannot have a rest parameter: take an array"]
  : Args extends Required<Args> ? [options?: OperationOptions]
  : [numberOfParameters: Required<Args>["length"], options?: OperationOptions];

/** @internal */
export interface OperationOptions {
  /**
   * `"local"` if no other request could notice it, `"read"` if it changes nothing, `"undoable"` if
   * its handler's finalizer takes it back after a failure, or `"write"`. By default it is a write,
   * unless its handler answers with a program: then it counts as what that program does.
   */
  readonly kind?: Kind;
}

function signature(fallible: boolean, given: readonly unknown[]): never {
  const [arity, options] = typeof given[0] === "number" ? given : [undefined, given[0]];
  const { kind } = options as OperationOptions | undefined ?? {};
  if (kind === undefined || ["local", "read", "undoable", "write"].includes(kind)) {
    return { fallible, arity, kind } as never;
  }
  throw new TypeError(
    `Cannot declare an operation: kind must be "local", "read", "undoable" or "write", got "${kind}"`,
  );
}

/**
 * The parameters with none left out, as a handler receives them.
 * @internal
 */
export type Padded<Args extends readonly unknown[]> = Required<Args> extends
  infer All extends readonly unknown[] ? { [K in keyof All]: Args[K & keyof Args] }
  : never;

/**
 * Declares an operation that cannot fail, by its function type. If some of its parameters are
 * optional, pass the number of parameters.
 *
 * With a kind too, write `op<F>(2, { kind })`. It cannot have a rest parameter or type parameters:
 * declare it with `unknown`, and put a generic function in front of it. Do not pass it to an
 * array's `map`, whose index would take the place of the handler's `{ signal }`.
 *
 * ```ts
 * import { defineInterface, op } from "@typelang/core";
 *
 * const Mail = defineInterface("Mail", {
 *   unread: op<() => number>({ kind: "read" }),
 *   send: op<(to: string, subject?: string) => void>(2),
 * });
 * ```
 */
export function op<F extends AnyFunction>(
  ...arity: Arity<Parameters<F>>
): Signature<
  Parameters<F>,
  Settled<F>,
  never,
  [Settled<F>, void] extends [void, Settled<F>] ? unknown : Settled<F>
> {
  return signature(false, arity);
}

/**
 * Declares an operation that can fail with `E`. Its handler answers with `ok(value)` or
 * `err(error)`, and the error is raised where the operation was called.
 *
 * ```ts
 * import { defineInterface, err, fallible, ok } from "@typelang/core";
 *
 * const Stock = defineInterface("Stock", { take: fallible<(n: number) => number, { tag: "Out" }>() });
 * const shelf = Stock.handler({ take: (n) => n > 3 ? err({ tag: "Out" }) : ok(3 - n) });
 * ```
 */
export function fallible<F extends AnyFunction, E>(
  ...arity: Arity<Parameters<F>>
): Signature<Parameters<F>, Settled<F>, E, Result<Settled<F>, E>> {
  return signature(true, arity);
}

/**
 * The operations as plain function types. The intersection has the compiler print those.
 * @internal
 */
export type Outline<Ops extends Signatures> =
  & {
    [K in keyof Ops]: (
      ...args: Ops[K][typeof types]["args"]
    ) => Ops[K][typeof types]["yields"] | Fails<Ops[K][typeof types]["error"]>;
  }
  & NonNullable<unknown>;

/**
 * The functions that programs call.
 * @internal
 */
export type Calls<Name extends string, Ops extends Signatures> = {
  readonly [K in keyof Ops]: CallWithWork<
    Ops[K][typeof types]["args"],
    Ops[K][typeof types]["yields"],
    Declared<Name, Outline<Ops>> | Fails<Ops[K][typeof types]["error"]>
  >;
};

/**
 * A parameter such as `Program<void, unknown>` takes any work. The handler's type cannot say what
 * that needs, so the call's does.
 * @internal
 */
export type CallWithWork<Args extends readonly unknown[], A, R> =
  Later<Wrapped<OpenWork<Args[number]>>, Args> extends Wrapped<never> ? Call<Args, Program<A, R>>
    : <Given extends Args>(
      ...args: Given
    ) => Program<A, R | Detached<Needs<Work<Given[number]>>>>;

/**
 * The programs in an argument: itself, its elements or its result.
 * @internal
 */
export type Work<T> = T extends (...args: never[]) => infer Result ? Result
  : T extends readonly (infer Item)[] ? Item
  : T;

/** @internal */
export type OpenWork<T> = T extends infer U ? unknown extends U ? never
  : unknown extends Needs<Work<U>> ? U
  : never
  : never;

/**
 * A call that is not told its arity passes on all that it gets, and a surplus argument, such as the
 * index from `Array.map`, would take the place of the handler's `{ signal }`. So none compiles.
 * @internal
 */
export type Call<Args extends readonly unknown[], P> = Args extends Required<Args> ?
    & ((...args: [...Args, ...surplus: CallItInAnArrowFunction[]]) => P)
    & (Args extends readonly [infer Only] ? Unary<Only, P> : unknown)
  : (...args: Args) => P;

/**
 * No value has this type. Its name is the advice in the compiler's message.
 * @internal
 */
export interface CallItInAnArrowFunction {
  /** @internal */
  readonly [types]: never;
}

/**
 * The functions that a handler supplies.
 * @internal
 */
export type Answers<Ops extends Signatures> = {
  readonly [K in keyof Ops]: (
    ...args: [...Padded<Ops[K][typeof types]["args"]>, { readonly signal: AbortSignal }]
  ) => Answer<Ops[K][typeof types]["answer"]>;
};

/** @internal */
export type Answer<T> =
  | T
  | Program<T, unknown>
  | Generator<Program<unknown, unknown>, T | Program<T, unknown>, never>
  | PromiseLike<T | Program<T, unknown>>;

/** @internal */
export type AnswerNeeds<I> = {
  [K in keyof I]: I[K] extends (...args: never[]) => infer T
    ? OwnNeeds<Awaited<T> | InOk<Yields<Awaited<T>>>>
    : never;
}[keyof I];

/**
 * A program given to `ok` is run too.
 * @internal
 */
export type InOk<T> = T extends { readonly tag: "Ok"; readonly value: infer Value }
  ? Program<never, Needs<Value>>
  : never;

/**
 * An operation of type `void` takes any answer and reads none, so these would be lost.
 * @internal
 */
export type LostAnswers<Ops extends Signatures, I> = {
  [K in keyof Ops & keyof I & string]: I[K] extends (...args: never[]) => infer T
    ? Lost<K, Ops[K][typeof types], T>
    : never;
}[keyof Ops & keyof I & string];

/** @internal */
export type Lost<Name extends string, Types, T> = Types extends { yields: infer A; error: never }
  ? unknown extends A ? never
  : [void] extends [A]
    ? [A] extends [void] ? Dropped<Awaited<T>> | LostError<Name, Yields<Awaited<T>>> : never
  : never
  : never;

/** @internal */
export type LostError<Name extends string, T> = T extends infer U ? unknown extends U ? never
  : U extends { readonly tag: "Err"; readonly error: unknown }
    ? `${Name} cannot answer with err(): declare it with fallible()`
  : never
  : never;

/**
 * `promise.then(f)` and `new Promise(f)` take part of their type from `Answer`. Its program with
 * unknown needs is that echo, and no need of the handler's.
 * @internal
 */
export type OwnNeeds<T> = T extends unknown ? unknown extends Needs<T> ? never : Needs<T> : never;

/** @internal */
export interface HandlerMakers<Name extends string, Ops extends Signatures> {
  /** Stands for the capability in types: `Eff<User, typeof Users.spec>`. */
  readonly spec: Declared<Name, Outline<Ops>>;
  /** The same operations, under a longer name. */
  readonly op: Calls<Name, Ops>;
  /**
   * Makes a handler of one function for each operation. Pass a function that returns them, and it
   * is called once a run, so that each run has its own variables.
   */
  handler<I extends Answers<Ops>, Now = true>(
    operations: Later<Wrapped<LostAnswers<Ops, I>>, Now> extends Wrapped<never> ? I | (() => I)
      : LostAnswers<Ops, I>,
  ): Handler<Declared<Name, Outline<Ops>>, AnswerNeeds<I>>;
  /** Makes a handler that has state, owns a resource or reshapes the result. */
  handlerWith<T, I extends Answers<Ops>, Shape = Returned>(parts: {
    /**
     * Makes one run's state. What it acquires is released when the handled program ends. If it
     * fails in an app, the route does not run, and the reply in `errors` can use the other
     * handlers.
     */
    readonly setup: () => Step<T>;
    /** One function for each operation. */
    readonly operations: ((state: Yields<T>) => I) & Refuse<LostAnswers<Ops, I>>;
    /** Reshapes a success: return `result`, or an object or tuple that has it as a field. */
    readonly finish?: (result: Returned, state: Yields<T>) => Shape;
    /**
     * Says that it has no side effect of its own, so that a replay runs it and does not answer for
     * it. The default is false.
     */
    readonly pure?: boolean;
  }): Handler<Declared<Name, Outline<Ops>>, Needs<T> | AnswerNeeds<I>, Shape>;
}

/** What {@linkcode defineInterface} returns: the operations, `spec`, `handler` and `handlerWith`. */
export type Interface<Name extends string, Ops extends Signatures> =
  & Calls<Name, Ops>
  & HandlerMakers<Name, Ops>;

const RESERVED = ["spec", "op", "handler", "handlerWith"];

/**
 * Declares a capability. Calling one of its operations only describes the call; the nearest handler
 * of that name answers when the program runs.
 *
 * ```ts
 * import { defineInterface, op, stack } from "@typelang/core";
 *
 * const Rates = defineInterface("Rates", { of: op<(currency: string) => number>() });
 * await stack(Rates.handler({ of: () => 1.25 })).run(Rates.of("GBP")); // 1.25
 * ```
 */
export function defineInterface<const Name extends string, Ops extends Signatures>(
  capability: Name,
  signatures: Ops,
): Interface<Name, Ops> {
  const names = Object.keys(signatures);
  const calls = Object.fromEntries(names.map((name) => {
    if (RESERVED.includes(name)) {
      throw new TypeError(`Cannot define ${capability}.${name}: the name is reserved`);
    }
    const { fallible, arity, kind } = signatures[name];
    const call = operation(capability, name, fallible, kind);
    const padded = (...args: unknown[]) => call(...Object.assign(args, { length: arity }));
    return [name, arity === undefined ? call : unary(padded)];
  }));

  const complete = (operations: Operations): Operations => {
    for (const name of names) {
      if (typeof operations[name] === "function") continue;
      throw new TypeError(`Cannot make a handler for ${capability}: "${name}" is not a function`);
    }
    return operations;
  };
  type Parts = Recipe & { operations: (state: unknown) => Operations };
  return {
    ...calls,
    op: calls,
    spec: { capability },
    handler: (operations: Operations | (() => Operations)) =>
      toHandler({
        capability,
        operations: typeof operations === "function"
          ? () => complete(operations())
          : complete(operations),
      }),
    handlerWith: ({ setup, operations, finish, pure }: Parts) =>
      toHandler({ capability, setup, operations: (s) => complete(operations(s)), finish, pure }),
  } as never;
}

/** The function that describes a call to one operation. */
export function operation(
  capability: string,
  name: string,
  fallible = false,
  kind?: Operation["kind"],
  role?: Operation["role"],
): (...args: unknown[]) => Program<never> {
  const described: Operation = { capability, name, fallible, kind, role };
  const general = (...args: unknown[]) => instruction(CALL, described, args);
  return unary((...args) =>
    args.length === 1 ? instruction(CALL_ONE, described, args[0]) : general(...args)
  );
}
