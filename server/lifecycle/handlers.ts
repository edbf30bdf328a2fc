/** The handlers that an app puts around every request. */
import {
  bindAll,
  Binding,
  chain,
  type Fiber,
  logNow,
  type Recipe,
  toRecipe,
} from "../../runtime/kernel.ts";
import type { AnyHandler } from "../../runtime/support.ts";
import type { Context } from "../request/context.ts";
import { isPerApp, perAppCount, Resources } from "./per_app.ts";
import { Picked } from "./picked.ts";

export type HandlerChoice = readonly AnyHandler[] | ((context: Context) => readonly AnyHandler[]);

type Bind = (fiber: Fiber, recipes: readonly Recipe[]) => unknown;

export class AppHandlers {
  /** The outermost handlers, as far as they have no state: bound once, for all requests. */
  readonly shared: Binding | undefined;
  /** Whether `install` has anything to add to them. */
  readonly perRequest: boolean;
  /** What its `perApp` handlers have opened. `with` starts anew, since a swap may change that. */
  readonly resources: Resources = new Resources();
  /** A program that opens the `perApp` handlers, if a list has any. */
  readonly open: unknown;
  readonly #all: readonly Recipe[];
  readonly #rest: Recipe[];
  readonly #picked = new Picked(this.resources);

  /** A swap takes the place of each handler of its name. One with no namesake follows the defaults. */
  constructor(
    readonly defaults: readonly Recipe[],
    readonly chosen: HandlerChoice,
    readonly swaps: ReadonlyMap<string, Recipe> = new Map(),
  ) {
    const listed = typeof chosen === "function" ? [] : chosen.map(toRecipe);
    const named = new Set([...defaults, ...listed].map((recipe) => recipe.capability));
    const added = [...swaps.values()].filter((recipe) => !named.has(recipe.capability));
    this.#all = this.#swap([...defaults, ...added, ...listed]);
    ({ recipes: this.#rest, open: this.open } = this.resources.share(this.#all));
    for (const recipe of this.#all) this.resources.adopt(recipe);
    let shared: Binding | undefined;
    for (let next = this.#rest[0]; next !== undefined; next = this.#rest[0]) {
      if (next.setup !== undefined || typeof next.operations === "function") break;
      shared = new Binding(next, next.operations, shared);
      this.#rest.shift();
    }
    this.shared = shared;
    this.perRequest = this.#rest.length > 0 || typeof chosen === "function";
  }

  /** For what is reported outside any run. */
  log(level: "warn" | "error", message: string): void {
    logNow(this.#all, level, message);
  }

  with(handlers: readonly AnyHandler[]): AppHandlers {
    const swaps = new Map(this.swaps);
    for (const recipe of handlers.map(toRecipe)) swaps.set(recipe.capability, recipe);
    return new AppHandlers(this.defaults, this.chosen, swaps);
  }

  /** Sets up the handlers that each request has for itself. What they acquire is the request's. */
  install(fiber: Fiber, context: Context, bind: Bind = bindAll): unknown {
    let chosen: Recipe[] = [];
    let thrown: unknown;
    try {
      if (typeof this.chosen === "function") {
        const before = perAppCount();
        const pick = this.chosen;
        const picked = pick(context).map(toRecipe);
        if (perAppCount() !== before) {
          throw new TypeError(
            "Cannot open a perApp handler that is made for each request: call perApp outside the function",
          );
        }
        chosen = this.#swap(picked);
        const lasting = chosen.filter((recipe) => recipe.keeps && !this.#all.includes(recipe));
        this.#picked.meet(lasting, fiber, () => pick(context).map(toRecipe));
      }
    } catch (error) {
      // The rest are still set up, since the middleware around the 500 needs them.
      thrown = fiber.defect(error);
      chosen = [];
    }
    let recipes = this.#rest;
    if (chosen.length > 0) {
      // A swap that is among the chosen is set up there, and not a second time after the defaults.
      const shared = this.#all.length - recipes.length;
      recipes = recipes.filter((_, index) => !chosen.includes(this.#all[shared + index]));
      if (chosen.some(isPerApp)) {
        chosen = this.resources.share(chosen, [...this.#all.slice(0, shared), ...recipes]).recipes;
      }
      recipes.push(...chosen);
    }
    const bound = bind(fiber, recipes);
    return thrown === undefined ? bound : chain(bound, () => thrown);
  }

  /** Where a name appears twice, only the outer place is kept for its swap, so it has one state. */
  #swap(recipes: readonly Recipe[]): Recipe[] {
    return [...new Set(recipes.map((recipe) => this.swaps.get(recipe.capability) ?? recipe))];
  }
}
