/** What one middleware keeps about a request, for itself or for another. */
import type { Program } from "../runtime/mod.ts";
import type { Context, Reply } from "../server/mod.ts";

/**
 * A value for each request, kept on its context. In a `WeakMap`, a value that refers to its request
 * would keep both alive until a full garbage collection.
 */
export class PerRequest<T> {
  readonly #key = Symbol();

  get(context: Context): T | undefined {
    return (context as Holder<T>)[this.#key];
  }

  set(context: Context, value: T): T {
    (context as Holder<T>)[this.#key] = value;
    return value;
  }
}

type Holder<T> = Context & Record<symbol, T | undefined>;

/** What a middleware that is listed before `session` has left to be done just inside it. */
export const awaitingSession = new PerRequest<<R>(next: Program<Reply, R>) => Program<Reply, R>>();
