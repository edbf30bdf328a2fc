/** Handlers as descriptions, and installing one around a program. */
import type { Fiber } from "./fiber.ts";
import { start } from "./gen.ts";
import { control, type Halt } from "./instruction.ts";
import { Binding, catchable, type Operations, setUp } from "./perform.ts";
import { Scope } from "./scope.ts";
import type { Capability, Errors, Flat, FlatNeeds, Program, Unsure, Without } from "../types.ts";

declare const types: unique symbol;

/** In a handler's shape, stands for whatever the handled program yields. */
export interface Returned {
  /** @internal */
  readonly [types]: "Returned";
}

/**
 * In a handler's shape, stands for the errors of the handled program.
 * @internal
 */
export interface Failed {
  /** @internal */
  readonly [types]: "Failed";
}

/**
 * Answers the operations of the capability `Provides`, using the capabilities `Needs`, and turns a
 * program's result into `Shape`. It is a description: each run gets state of its own.
 */
export interface Handler<out Provides = Capability, out Needs = never, out Shape = Returned> {
  /** The name of the capability it provides. */
  readonly capability: string;
  /** @internal */
  readonly [types]: { provides: Provides; needs: Needs; shape: Shape };
}

/** @internal */
export type AnyHandler = Handler<unknown, unknown, unknown>;

/** @internal */
export type Fill<T, A, E> = [T] extends [Returned] ? A : [T] extends [Failed] ? E : T;

/**
 * A handler's shape with the placeholders filled in, as the shape itself or as its fields.
 * @internal
 */
export type Reshape<Shape, A, E> = Shape extends Returned ? A
  : Shape extends Readonly<Record<string, unknown>> | readonly unknown[]
    ? { [K in keyof Shape]: Fill<Shape[K], A, E> }
  : Shape;

/**
 * A program under a list of handlers, outermost first.
 * @internal
 */
export type Handled<Hs, A, R> = Hs extends readonly [] ? Program<A, R>
  : Hs extends readonly [...infer Outer, infer Last]
    ? Inside<Outer, Shaped<Last, A, R>, Past<Last, R>>
  : Hs extends readonly [infer First, ...infer Inner]
    ? Inside<Inner, A, R> extends Program<infer B, infer Left>
      ? Program<Shaped<First, B, Left>, Past<First, Left>>
    : never
  : Hs extends readonly Handler<infer P, infer N, infer Shape>[]
    ? Program<[Shape] extends [Returned] ? A : unknown, Without<R, P> | Unsure<N, P>>
  : never;

/**
 * As `Handled`, for a part of a list. An array that is spread there and has one kind of handler is
 * what `...(live ? [mail] : [])` makes, so it may be empty.
 * @internal
 */
export type Inside<Hs, A, R> = Hs extends
  readonly [unknown, ...unknown[]] | readonly [...unknown[], unknown] | readonly []
  ? Handled<Hs, A, R>
  : Hs extends readonly (Handler<infer P, infer N, infer Shape> | undefined)[]
    ? true extends Several<P> ? Handled<Hs, A, R>
    : Program<[Shape] extends [Returned] ? A : unknown, Unsure<R, P> | N>
  : never;

/** @internal */
export type Several<T, All = T> = T extends unknown ? [All] extends [T] ? false : true : never;

/**
 * The needs left outside a handler. If it is one of several, as in `live ? a : b`, by any of them.
 * @internal
 */
export type Past<H, R> = H extends Handler<infer P, infer N, unknown> ? Without<R, P> | N : R;

/** @internal */
export type Shaped<H, A, R> = H extends Handler<unknown, unknown, infer Shape>
  ? Reshape<Shape, A, Errors<R>>
  : A;

/** A handler as the kernel sees it. */
export interface Recipe<State = unknown> {
  readonly capability: string;
  /** A step that makes the state of one run. What it acquires is released with the handler. */
  readonly setup?: () => unknown;
  readonly operations: Operations | ((state: State) => Operations);
  readonly finish?: (result: unknown, state: State) => unknown;
  readonly recover?: (error: unknown) => unknown;
  /** It touches nothing outside the run, so a replay runs it again and does not stand in for it. */
  readonly pure?: boolean;
  /** Where one that is meant to outlast a run has its data. One with a file is `Disposable`. */
  readonly keeps?: "memory" | { readonly file: string };
}

export function toHandler<State>(recipe: Recipe<State>): Handler<never, never, never> {
  return recipe as unknown as Handler<never, never, never>;
}

export function toRecipe(handler: AnyHandler): Recipe {
  const recipe = handler as Partial<Recipe> | undefined;
  if (recipe?.operations !== undefined) return recipe as Recipe;
  const found = typeof handler === "function" ? "a function that was not called" : typeof handler;
  throw new TypeError(`Cannot install a handler: got ${found}`);
}

/** Puts `recipe` in force on the fiber, with no frame to take it away. Yields its state. */
function bind(fiber: Fiber, recipe: Recipe): unknown {
  const binding = new Binding(recipe, NOT_READY, fiber.handlers);
  fiber.stack.push((state: unknown) => {
    fiber.handlers = binding;
    return state;
  });
  return setUp(fiber, binding);
}

/** Binds each of `recipes` in turn, outermost first, as the fiber's observer would have them. */
export function bindAll(fiber: Fiber, recipes: readonly Recipe[], from = 0): unknown {
  if (from === recipes.length) return undefined;
  fiber.stack.push(() => bindAll(fiber, recipes, from + 1));
  return bind(fiber, fiber.observer?.install(recipes[from]) ?? recipes[from]);
}

/** A binding that is set up by the first operation that reaches it, in the scope of that call. */
export function onDemand(recipe: Recipe, outer: Binding | undefined): Binding {
  const binding = new Binding(recipe, NOT_READY, outer);
  binding.released = binding.onDemand = true;
  return binding;
}

/** As `bindAll`, for a run that may never use them, and so should open nothing until it does. */
export function bindOnDemand(fiber: Fiber, recipes: readonly Recipe[]): void {
  for (const recipe of recipes) {
    fiber.handlers = onDemand(fiber.observer?.install(recipe) ?? recipe, fiber.handlers);
  }
}

const NOT_READY: Operations = {};

/** A handler is also a scope, so that finalizers run while it can still answer them. */
class Handling extends Scope {
  declare readonly recipe: Recipe;
  declare private readonly handlers: Binding | undefined;
  declare state: unknown;

  constructor(fiber: Fiber, recipe: Recipe) {
    super(fiber);
    this.recipe = recipe;
    this.handlers = fiber.handlers;
    this.state = undefined;
  }

  get survives(): boolean {
    return this.recipe.recover !== undefined;
  }

  override resume(value: unknown, fiber: Fiber): unknown {
    fiber.handlers = this.handlers;
    if (this.hasResources(fiber)) {
      const lent = this.lend(value, fiber);
      if (lent === undefined) return this.release(value, fiber);
      value = lent.value;
    }
    this.leave(value, fiber);
    return this.recipe.finish === undefined ? value : this.recipe.finish(value, this.state);
  }

  override unwind(halted: Halt, fiber: Fiber): unknown {
    fiber.handlers = this.handlers;
    if (this.hasResources(fiber)) return this.release(halted, fiber);
    this.leave(halted, fiber);
    return this.recipe.recover !== undefined && catchable(halted, fiber)
      ? this.recipe.recover((halted.a as { error: unknown }).error)
      : halted;
  }
}

export function handle(recipe: Recipe, program: unknown): Program<never> {
  return control((fiber) => {
    const frame = new Handling(fiber, fiber.observer?.install(recipe) ?? recipe);
    fiber.stack.push(frame, (state: unknown) => {
      frame.state = state;
      return program;
    });
    return bind(fiber, frame.recipe);
  });
}

/**
 * Handles one capability for one part of a program. What that part acquires is released when it
 * ends, before the handler goes.
 *
 * ```ts
 * import { pipe, provide, stack, State } from "@typelang/core";
 *
 * const counted = pipe(State.modify((n: number) => n + 1), provide(State.with(41)));
 * await stack().run(counted); // { result: 42, state: 42 }
 * ```
 */
export function provide<P, N, Shape>(
  handler: Handler<P, N, Shape>,
): <A, R, Now = true>(program: Program<A, R>) => Program<
  Reshape<Shape, Flat<A, Now>, Errors<R | FlatNeeds<A, Now>>>,
  Without<R | FlatNeeds<A, Now>, P> | N
> {
  const recipe = toRecipe(handler);
  return (program) => handle(recipe, start(program));
}
