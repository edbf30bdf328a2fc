/** Handlers as descriptions, and installing one around a program. */
import type { AnyHandler, Handler, Reshape } from "../handler_types.ts";
import type { Errors, Flat, FlatNeeds, Program, Without } from "../types.ts";
import type { Fiber } from "./fiber.ts";
import { start } from "./gen.ts";
import { chain, control, type Frame, type Halt } from "./instruction.ts";
import { Binding, type Operations, setUp } from "./perform.ts";
import { Scope } from "./scope.ts";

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

/**
 * Binds each of `recipes` in turn, outermost first, as the fiber's observer would have them. If a
 * setup fails, the error stands, and its reply can set up the later handlers by using them.
 */
export function bindAll(fiber: Fiber, recipes: readonly Recipe[]): unknown {
  let bound = 0;
  const frame: Frame = {
    resume() {
      if (bound === recipes.length) return undefined;
      const recipe = recipes[bound++];
      fiber.stack.push(frame);
      return bind(fiber, fiber.observer?.install(recipe) ?? recipe);
    },
    unwind(halted) {
      bindOnDemand(fiber, recipes.slice(bound));
      return halted;
    },
  };
  return chain(undefined, frame);
}

/** A binding that is set up by the first operation that reaches it, in the scope of that call. */
function onDemand(recipe: Recipe, outer: Binding | undefined): Binding {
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

/**
 * The same handlers, for work that comes after a run's commit. Those that lived only as long as the
 * run are set up again if they are used. `closed` says that the run's own scope has been closed.
 */
export function reopened(binding: Binding | undefined, closed: boolean): Binding | undefined {
  if (binding === undefined) return undefined;
  const { recipe } = binding;
  const outer = reopened(binding.outer, closed);
  const gone = binding.released ||
    closed && binding.acquires && typeof recipe.operations === "function" ||
    // Its setup may have borrowed a resource from a handler outside it.
    outer !== binding.outer && recipe.setup !== undefined && !recipe.pure;
  if (gone) return onDemand(recipe, outer);
  return outer === binding.outer ? binding : new Binding(recipe, binding.operations, outer);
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
    return this.recipe.recover !== undefined && fiber.catches(halted)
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
