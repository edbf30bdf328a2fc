import { printError } from "./effects/output.ts";
import type { AnyHandler, Handled } from "./handler_types.ts";
import { Fiber } from "./kernel/fiber.ts";
import { start } from "./kernel/gen.ts";
import { handle, toRecipe } from "./kernel/handler.ts";
import { exitOf } from "./kernel/instruction.ts";
import { unhandled } from "./kernel/perform.ts";
import { Scheduler } from "./kernel/scheduler.ts";
import { Scope } from "./kernel/scope.ts";
import type { Checked, Missing, Needs, Step, Yields } from "./types.ts";

/**
 * A program, or what a thunk returns.
 * @internal
 */
export type Called<T> = T extends () => infer U ? U : T;

/** @internal */
export type Ran<Hs, T> = Handled<Hs, Yields<Called<T>>, Needs<Called<T>>>;

/** @internal */
export type RunProblems<Hs, T> =
  | Missing<Needs<Ran<Hs, T>>>
  | (unknown extends Yields<Called<T>> ? never
    : Step<Extract<Yields<Called<T>>, PromiseLike<unknown> | { returnWith: unknown }>>);

/** Handlers, ready to run any number of programs. The runs share nothing. */
export interface Stack<Hs> {
  /**
   * Runs a program, or a thunk that returns one. The promise settles after every finalizer has run.
   * It rejects with a defect, or with the signal's reason.
   */
  run<T>(program: Checked<T, RunProblems<Hs, T>>, options?: {
    /** Cancels the run. */
    readonly signal?: AbortSignal;
    /**
     * Gets the defects that the promise cannot carry, such as a finalizer's during cancellation.
     * By default they go to standard error.
     */
    readonly report?: (error: unknown) => void;
  }): Promise<Yields<Ran<Hs, T>>>;
}

/**
 * Lists handlers, outermost first. There are no defaults: a program that needs more does not compile.
 *
 * ```ts
 * import { Console, Exception, stack } from "@typelang/core";
 *
 * await stack(Console.capture(), Exception.tryCatch()).run(() => Console.log("hi"));
 * // { result: { tag: "Ok", value: undefined }, logs: ["hi"] }
 * ```
 */
export function stack<Hs extends readonly AnyHandler[]>(...handlers: Hs): Stack<Hs> {
  const recipes = handlers.map(toRecipe);
  return {
    run: (program, { signal, report = printError } = {}) =>
      new Promise((resolve, reject) => {
        signal?.throwIfAborted();
        const cancel = () => fiber.cancel(signal!.reason);
        const scheduler = new Scheduler({ report: safely(report) });
        const settle = (outcome: unknown) => {
          const exit = exitOf(outcome);
          if (exit.tag === "Success") resolve(exit.value as never);
          else if (exit.tag === "Cancelled") reject(exit.reason);
          else if (exit.tag === "Defect") reject(exit.error);
          else reject(unhandled("Exception.fail", recipes.map((r) => r.capability), exit.error));
        };
        const fiber = new Fiber(scheduler, undefined, (outcome) => {
          signal?.removeEventListener("abort", cancel);
          settle(outcome);
        });
        signal?.addEventListener("abort", cancel);
        fiber.stack.push(new Scope(fiber));
        fiber.resume(recipes.reduceRight((inner, recipe) => handle(recipe, inner), start(program)));
      }),
  };
}

/** The interpreter reports in the middle of unwinding, which a throw must not stop. */
function safely(report: (error: unknown) => void): (error: unknown) => void {
  return (error) => {
    try {
      report(error);
    } catch (failure) {
      printError(error, failure);
    }
  };
}
