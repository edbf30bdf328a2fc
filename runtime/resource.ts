import type { Fiber } from "./kernel/fiber.ts";
import { start } from "./kernel/gen.ts";
import { control, isHalt, type Untyped } from "./kernel/instruction.ts";
import { addFinalizer, finalize, scoped } from "./kernel/scope.ts";
import type {
  Body,
  Dropped,
  Exit,
  Failure,
  Lifted,
  Needs,
  Program,
  Refuse,
  Step,
  Yields,
} from "./types.ts";

/**
 * What a finalizer adds to the row. Its failures are defects, so they are left out.
 * @internal
 */
export type CleanupNeeds<T> = Exclude<Needs<T>, Failure<unknown>>;

/**
 * Values that must be released. A resource belongs to the nearest scope around it: a
 * `Resource.scoped`, a handler, the request, or the run. It needs no handler.
 *
 * What a branch of `par` acquires stays open if the branch succeeds, and is otherwise closed when
 * it ends. If a finalizer throws after the program has thrown or been cancelled, the program keeps
 * that ending, and the finalizer's error goes to `onDefect`, or to `report` outside an app.
 *
 * ```ts
 * import { Console, Resource, stack } from "@typelang/core";
 *
 * const lock = Resource.acquire(() => Console.log("lock"), () => Console.log("unlock"));
 * const work = Resource.scoped(function* () {
 *   yield* lock;
 *   yield* Console.log("work");
 * });
 * await stack(Console.capture()).run(work); // logs: lock, work, unlock
 * ```
 */
export const Resource: {
  /**
   * Runs `open`, and `close` when the scope ends. Neither can be interrupted: a cancellation that
   * lands during `open` waits for it, and the resource is then closed.
   */
  acquire<T, U>(
    open: () => Step<T>,
    close: ((resource: Yields<T>, exit: Exit) => Step<U>) & Refuse<Dropped<U>>,
  ): Lifted<T, CleanupNeeds<U>>;
  /** Acquires an object that closes itself through `Symbol.asyncDispose` or `Symbol.dispose`. */
  acquire<T extends Disposable | AsyncDisposable | Program<Disposable | AsyncDisposable, unknown>>(
    open: () => T,
  ): Lifted<T>;
  /** Releases what `program` acquires as soon as it ends. It takes a generator function too. */
  scoped<A = never, R = never, T = never>(
    program: Program<A, R> | (() => Program<A, R>) | Body<T>,
  ): Program<A | Yields<NoInfer<T>>, R | Needs<NoInfer<T>>>;
} = {
  acquire: (open: () => unknown, close: (resource: never, exit: Exit) => unknown = dispose) =>
    orderly((fiber) =>
      fiber.masked(start(open), (resource) => {
        if (!isHalt(resource)) addFinalizer(fiber, (exit) => close(resource, exit));
        return resource;
      })
    ),
  scoped: (program: unknown) => control(scoped, start(program)),
};

/** In a replay, a branch that was cancelled before it came to owe cleanup must not get that far. */
function orderly(action: (fiber: Fiber) => unknown): Untyped {
  return control(inOrder, action);
}

function inOrder(fiber: Fiber, action: (fiber: Fiber) => unknown): unknown {
  return fiber.observer === undefined ? action(fiber) : fiber.inTurn(action.bind(null, fiber));
}

function dispose(resource: Disposable | AsyncDisposable): unknown {
  if (!(Symbol.asyncDispose in resource)) return void resource[Symbol.dispose]();
  return control((fiber) => fiber.await(Promise.resolve(resource[Symbol.asyncDispose]())));
}

/**
 * Runs `step` when the program ends, whether by success, failure, defect or cancellation. The step
 * may suspend and cannot be interrupted.
 *
 * ```ts
 * import { Console, ensuring, Exception, pipe, stack } from "@typelang/core";
 *
 * const job = pipe(Exception.fail({ tag: "Full" }), ensuring((exit) => Console.log(exit.tag)));
 * await stack(Console.capture(), Exception.tryCatch()).run(job); // logs: Failure
 * ```
 */
export function ensuring<T>(
  step: ((exit: Exit) => Step<T>) & Refuse<Dropped<T>>,
): <A, R>(program: Program<A, R>) => Program<A, R | CleanupNeeds<T>> {
  return (program) =>
    orderly((fiber) => {
      const unit = fiber.enter();
      const end = (outcome: unknown) => {
        const failure = unit.failureIn(outcome, fiber);
        unit.end(fiber);
        return finalize(fiber, step, outcome, failure, (outcome) => outcome);
      };
      fiber.stack.push({ survives: true, resume: end, unwind: end });
      return start(program);
    });
}

/**
 * Makes cancellation wait for the end of `program`, whose operations get a signal that never aborts.
 * A timeout inside it still works. A step that holds up the cancellation for 60 seconds is given up,
 * and reported as a defect.
 *
 * ```ts
 * import { Async, Console, Exception, gen, pipe, stack, uninterruptible } from "@typelang/core";
 *
 * const pay = gen(function* () {
 *   yield* Async.sleep(500);
 *   yield* Console.log("paid");
 * });
 * const hurried = pipe(pay, uninterruptible, Async.timeout(100));
 * await stack(Async.virtual(), Console.capture(), Exception.tryCatch()).run(hurried); // logs: paid
 * ```
 */
export function uninterruptible<A = never, R = never, T = never>(
  program: Program<A, R> | Body<T>,
): Program<A | Yields<NoInfer<T>>, R | Needs<NoInfer<T>>> {
  return control(shield, start(program));
}

function shield(fiber: Fiber, program: unknown): unknown {
  return fiber.inTurn(() => fiber.masked(program, (outcome) => outcome));
}
