/**
 * A handler that keeps data may come from a `handlers` function, which runs for each request. It is
 * the app's if the function gives the same one when asked again, and otherwise it is the run's.
 */
import type { Fiber, Recipe } from "../../runtime/kernel.ts";
import type { Resources } from "./per_app.ts";

export class Picked {
  readonly #apps = new WeakSet<Recipe>();

  constructor(private readonly resources: Resources) {}

  meet(recipes: readonly Recipe[], fiber: Fiber, pickAgain: () => readonly Recipe[]): void {
    let again: readonly Recipe[] | undefined;
    for (const recipe of recipes) {
      if (this.#apps.has(recipe)) continue;
      if ((again ??= pickAgain()).includes(recipe)) {
        this.#apps.add(recipe);
        this.resources.adopt(recipe);
      } else if (recipe.keeps === "memory") {
        throw new TypeError(
          `Cannot use a new, empty ${recipe.capability.replace("typelang/", "")} in memory for ` +
            "each request: make the handler once, outside the handlers function",
        );
      } else {
        // A finalizer would be too soon, since the session is saved after those.
        fiber.scheduler.host.whenOver!(() => (recipe as Recipe & Disposable)[Symbol.dispose]());
      }
    }
  }
}
