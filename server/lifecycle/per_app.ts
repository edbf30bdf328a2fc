/**
 * Handlers whose resources last as long as the app. To a request, one is an ordinary handler whose
 * setup waits for the opening. So a timeout covers that wait, and a replay stands in for it.
 */
import {
  bindAll,
  chain,
  control,
  Fiber,
  type Finalizer,
  type Halt,
  halt,
  type Host,
  inNoTime,
  isHalt,
  type Operations,
  type Recipe,
  release,
  reopened,
  runnable,
  Scheduler,
  Scope,
  start,
  toHandler,
} from "../../runtime/kernel.ts";
import type { Capability, Handler, Needs, Yields } from "../../runtime/mod.ts";
import type { AsProgram, Refuse } from "../../runtime/support.ts";
import { shuttingDown } from "./in_flight.ts";

/** @internal */
export type OpenedBy<T> = Yields<AsProgram<T>>;

/**
 * Deno 2.5's compiler asks once before it has inferred `T` from a generator function.
 * @internal
 */
export type OpenProblems<T, Name extends string> = unknown extends T ? never
  : [OpenedBy<T>] extends [Handler<Capability<Name>, unknown, unknown>] ? never
  : [T] extends [PromiseLike<unknown> | AsyncIterable<unknown>]
    ? "perApp cannot take an async function: use function* and Async.await"
  : `perApp must return a handler for ${Name}`;

/** @internal */
export type PerApp<T> = [OpenedBy<T>] extends [Handler<infer P, infer N, unknown>]
  ? Handler<P, N | Needs<AsProgram<T>>>
  : never;

interface Shared extends Recipe {
  /** Yields the handler that answers. */
  readonly open: unknown;
}

let made = 0;

/** How many `perApp` handlers have been made, by which one that is made for each request is noticed. */
export function perAppCount(): number {
  return made;
}

/**
 * Makes a handler that opens once for an app: when it serves, or else when it is first used. What
 * `open` acquires is released when the app closes. It can use the handlers listed before it.
 * Outside `createApp`, as in `stack`, it opens for each run.
 *
 * ```ts
 * import { Resource } from "@typelang/core";
 * import { createApp, perApp } from "@typelang/core/server";
 * import { Store } from "@typelang/core/store";
 *
 * const store = perApp(Store.spec, function* () {
 *   yield* Resource.acquire(() => console.log("open"), () => console.log("close"));
 *   return Store.memory();
 * });
 * await using app = createApp({ routes: [], handlers: [store] });
 * await app.run(Store.get("visits"));
 * ```
 */
export function perApp<Name extends string, T>(
  spec: Capability<Name>,
  open: (() => T) & NoInfer<Refuse<OpenProblems<T, Name>>>,
): NoInfer<PerApp<T>> {
  const capability = spec?.capability;
  if (typeof capability !== "string" || typeof open !== "function") {
    throw new TypeError(
      "Cannot make a perApp handler: it takes a spec, such as Store.spec, and a function",
    );
  }
  made++;
  const opening = chain(start(() => runnable(open())), (handler?: Partial<Recipe>) => {
    if (handler?.operations !== undefined && handler.capability === capability) return handler;
    const found = handler?.operations ? `one for ${handler.capability}` : typeof handler;
    throw new TypeError(`perApp must return a handler for it, got ${found}`);
  });
  const explained = chain(opening, {
    resume: (handler) => handler,
    unwind: (halted) => explain(`Cannot open ${capability}`, halted),
  });
  return toHandler({ ...answeredBy(capability, explained), open: explained } as Shared) as never;
}

export function isPerApp(recipe: Recipe): recipe is Shared {
  return "open" in recipe;
}

/** A handler that answers as the one that `handler` yields does. */
function answeredBy(capability: string, handler: unknown): Recipe {
  const ready = ({ setup, operations }: Recipe) =>
    typeof operations !== "function" && setup === undefined ? operations : chain(
      start(setup),
      (state) => typeof operations === "function" ? operations(state) : operations,
    );
  const setup = chain(handler, ready);
  return { capability, setup: () => setup, operations: (given) => given as Operations };
}

function explain(action: string, halted: Halt): Halt {
  if (halted.a.tag !== "Defect") return halted;
  const cause = halted.a.error;
  const error = new Error(`${action}: ${Object(cause).message ?? cause}`, { cause });
  return halt({ tag: "Defect", error });
}

/** One attempt to open a handler. A failed one is forgotten, so the next use tries again. */
interface Opening {
  readonly fiber: Fiber;
  /** Resolves to the handler, or to the halt that stopped it. */
  readonly ended: Promise<unknown>;
  outcome: unknown;
}

interface Held {
  readonly capability: string;
  readonly recipe: Shared;
  readonly scheduler: Scheduler;
  readonly finalizers: Finalizer[];
}

/** What one app's `perApp` handlers have opened. */
export class Resources {
  readonly #openings = new Map<Shared, Opening>();
  /** Oldest first. */
  readonly #held: Held[] = [];
  /** Handlers that open something by themselves when they are used, as `Sql.sqlite` does. */
  readonly #disposable = new Set<Recipe & Disposable>();
  #closing = false;

  /** The capabilities that are open or opening. */
  get names(): string[] {
    return [...this.#openings.keys()].map(({ capability }) => capability);
  }

  /** Has `recipe` disposed of whenever the app closes, if it can be. */
  adopt(recipe: Recipe): void {
    if (Symbol.dispose in recipe) this.#disposable.add(recipe as Recipe & Disposable);
  }

  /**
   * `recipes`, with each `perApp` handler among them tied to this app, and a program that opens
   * them all, if there are any. They come after `outer`.
   */
  share(
    recipes: readonly Recipe[],
    outer: readonly Recipe[] = [],
  ): { readonly recipes: Recipe[]; readonly open: unknown } {
    const shared: Recipe[] = [];
    let first: unknown, open: unknown;
    for (const recipe of recipes) {
      // Opening one sets up, and so opens, those before it.
      if (isPerApp(recipe)) open = this.#opened(recipe, [...outer, ...shared]);
      shared.push(isPerApp(recipe) ? answeredBy(recipe.capability, open) : recipe);
      first ??= open;
    }
    // A request waits for all before it takes anything, such as a lock, that an opening may need.
    if (first !== open) {
      const at = recipes.findIndex(isPerApp);
      shared[at] = answeredBy(recipes[at].capability, chain(open, () => first));
    }
    return { recipes: shared, open };
  }

  /** A program that yields the handler, and first opens it under `outer` if that is still to do. */
  #opened(recipe: Shared, outer: readonly Recipe[]): unknown {
    return control((fiber) => {
      const opening = this.#openings.get(recipe) ?? this.#open(recipe, outer, fiber.scheduler.host);
      return opening.outcome ?? inNoTime(control(() => fiber.await(opening.ended)));
    });
  }

  /** On a fiber of its own, so that it goes on for others when its first user is cancelled. */
  #open(recipe: Shared, outer: readonly Recipe[], user: Host): Opening {
    const { capability } = recipe;
    if (this.#closing) throw new Error(`Cannot open ${capability}: the app is closing`);
    const scheduler = new Scheduler({ report: (error) => user.report(error) });
    const { promise: ended, resolve } = Promise.withResolvers();
    let finalizers: Finalizer[] = [];
    const end = (outcome: unknown) => {
      if (isHalt(outcome)) this.#openings.delete(recipe);
      else this.#held.push({ capability, recipe, scheduler, finalizers });
      resolve(opening.outcome = outcome);
    };
    const fiber: Fiber = new Fiber(scheduler, undefined, (outcome) => {
      if (!isHalt(outcome) || finalizers.length === 0) return end(outcome);
      closeAll(scheduler, finalizers, outcome).then(() => end(outcome));
    });
    const opening: Opening = { fiber, ended, outcome: undefined };
    this.#openings.set(recipe, opening);

    // What the handlers outside it acquire, such as a transaction, ends with the opening.
    fiber.stack.push(new Scope(fiber));
    fiber.resume(chain(control(() => bindAll(fiber, outer)), () => {
      const scope = fiber.held;
      return chain(recipe.open, (handler) => {
        finalizers = fiber.finalizers?.splice(scope) ?? [];
        if (Symbol.dispose in handler) {
          const close = () => (handler as Disposable)[Symbol.dispose]();
          finalizers.push({ close, handlers: undefined, owner: undefined, order: 0 });
        }
        return handler;
      });
    }));
    return opening;
  }

  /** Closes all, newest first. One that fails goes to `failed`, and the rest are still closed. */
  async close(failed: (error: unknown) => void): Promise<void> {
    this.#closing = true;
    const openings = [...this.#openings.values()];
    for (const { fiber, outcome } of openings) {
      if (outcome === undefined) fiber.cancel(shuttingDown());
    }
    await Promise.all(openings.map(({ ended }) => ended));
    for (let held = this.#held.pop(); held !== undefined; held = this.#held.pop()) {
      const closed = await closeAll(held.scheduler, held.finalizers, undefined);
      this.#openings.delete(held.recipe);
      if (!isHalt(closed)) continue;
      failed((explain(`Cannot close ${held.capability}`, closed).a as { error: unknown }).error);
    }
    for (const recipe of this.#disposable) {
      try {
        recipe[Symbol.dispose]();
      } catch (cause) {
        failed(new Error(`Cannot close ${recipe.capability}`, { cause }));
      }
    }
    this.#closing = false;
  }
}

function closeAll(scheduler: Scheduler, kept: Finalizer[], outcome: unknown): Promise<unknown> {
  const finalizers = kept.map((each) => ({ ...each, handlers: reopened(each.handlers, true) }));
  return new Promise((end) =>
    new Fiber(scheduler, undefined, end).resume(release(finalizers, outcome))
  );
}
