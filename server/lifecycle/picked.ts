/** A `handlers` function may make a handler anew for each request, even one that is meant to last. */
import { type Fiber, logEntry, type Recipe, type Writer } from "../../runtime/kernel.ts";
import { writeTo } from "./logging.ts";
import type { Resources } from "./per_app.ts";

/** One store for each tenant is new at first too, so it takes this many to be worth a warning. */
const SUSPICIOUS = 3;

export class Picked {
  /** Whether each has been picked more than once. */
  readonly #again = new WeakMap<Recipe, boolean>();
  /** How many new handlers in memory each capability has had. Any that came again ends the count. */
  readonly #made = new Map<string, number>();

  constructor(private readonly resources: Resources, private readonly log: Writer) {}

  /** A file is closed with its first request, unless it comes again: then it is the app's to close. */
  meet(recipe: Recipe, fiber: Fiber): void {
    const { capability, keeps } = recipe;
    const again = this.#again.get(recipe);
    if (again) return;
    this.#again.set(recipe, again !== undefined);
    if (again !== undefined) {
      this.resources.adopt(recipe);
      this.#made.set(capability, Infinity);
    } else if (keeps !== "memory") {
      // A finalizer would be too soon, since the session is saved after those.
      fiber.scheduler.host.whenOver!(() => {
        if (!this.#again.get(recipe)) (recipe as Recipe & Disposable)[Symbol.dispose]();
      });
    } else {
      const count = (this.#made.get(capability) ?? 0) + 1;
      this.#made.set(capability, count);
      if (count !== SUSPICIOUS) return;
      const name = capability.replace("typelang/", "");
      const message = `Each request has had a new, empty ${name} in memory. ` +
        "To keep its data, make the handler once, outside the handlers function";
      writeTo(this.log, logEntry("warn", message, undefined, fiber));
    }
  }
}
