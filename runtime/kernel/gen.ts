/** Generators as programs. */
import type {
  Flat,
  FlatNeeds,
  Lifted,
  Needs,
  Program,
  Refuse,
  Step,
  Tags,
  Unfinished,
} from "../types.ts";
import { afterCleanup } from "./cleanup.ts";
import type { Fiber } from "./fiber.ts";
import { control, type Frame, type Halt, Instruction, type Untyped } from "./instruction.ts";

type Steps = Generator<unknown, unknown, unknown>;

/**
 * Each `function*` closure gives its generators a prototype of their own, so looking `next` up on
 * one misses V8's caches. They all inherit from this.
 */
const GENERATOR: Steps = Object.getPrototypeOf(function* () {}).prototype;
const { next } = GENERATOR;

class Generating implements Frame {
  declare private readonly steps: Steps;

  constructor(steps: Steps) {
    this.steps = steps;
  }

  resume(value: unknown, fiber: Fiber): unknown {
    const height = fiber.stack.push(this);
    do {
      const result = next.call(this.steps, value);
      if (result.done) {
        fiber.stack.pop();
        return result.value;
      }
      value = fiber.hurry(yielded(result.value));
    } while (fiber.delivers(value, height));
    return value;
  }

  /**
   * `return`, not `throw`: `finally` blocks run, and no `catch` can swallow a cancellation. A block
   * that yields is refused. If it were resumed and belonged to a helper, JavaScript would go on to
   * the next line of the helper's caller.
   */
  unwind(halted: Halt, fiber: Fiber): unknown {
    if (fiber.scheduler.crashed) return halted;
    let outcome: unknown = halted;
    try {
      let refused = false;
      while (!this.steps.return(undefined).done) refused = true;
      if (refused) throw yieldsInFinally(halted);
    } catch (error) {
      outcome = afterCleanup(fiber, halted, fiber.defect(error));
    }
    return outcome;
  }
}

function yieldsInFinally({ a: exit }: Halt): Error {
  return new TypeError(
    "Cannot use yield* in a finally block: the rest of the block did not run. " +
      "Move the cleanup to ensuring() or Resource.acquire()",
    { cause: "error" in exit ? exit.error : exit.reason },
  );
}

function yielded(value: unknown): unknown {
  if (value instanceof Instruction) return value;
  throw new TypeError("Cannot run a generator that yields a non-program: use yield* on an Eff");
}

const { isPrototypeOf } = Object.prototype;

/**
 * What the kernel runs for the result of a user's function, which may be a generator function. A
 * generator runs only once, so call the function anew for each run. `AsProgram` is its type.
 */
export function stepResult(returned: unknown): unknown {
  if (typeof returned !== "object" || returned instanceof Instruction) return returned;
  return isPrototypeOf.call(GENERATOR, returned!) ? control(drive, returned as Steps) : returned;
}

const ASYNC_GENERATOR: object = Object.getPrototypeOf(async function* () {}).prototype;

/** As `stepResult`, where the result cannot be data, so that an async generator is a mistake. */
export function runnable(returned: unknown): unknown {
  if (!isPrototypeOf.call(ASYNC_GENERATOR, returned as object)) return stepResult(returned);
  throw new TypeError("Cannot run an async generator: use function* and Async.await");
}

const evaluate = (_: Fiber, step: () => unknown): unknown => stepResult(step());

/** A program as it is, or one that calls a function or a generator function and runs its result. */
export function start(programOrFunction: unknown): Untyped {
  return typeof programOrFunction === "function"
    ? control(evaluate, programOrFunction as () => unknown)
    : programOrFunction as Untyped;
}

/**
 * Makes a program of one step, which is called anew on every run. It turns a plain value, or a
 * `match` whose cases mix values and programs, into something that `pipe` and `yield*` accept.
 *
 * ```ts
 * import { defer, Exception, stack } from "@typelang/core";
 *
 * const half = (n: number) => defer(() => n % 2 ? Exception.fail({ tag: "Odd" }) : n / 2);
 * await stack(Exception.tryCatch()).run(half(8)); // { tag: "Ok", value: 4 }
 * ```
 */
export function defer<T extends Tags>(step: () => Step<T>): Lifted<T> {
  return start(step);
}

function begin(fiber: Fiber, body: () => Steps): unknown {
  const steps = body();
  if (!isPrototypeOf.call(GENERATOR, steps)) {
    throw new TypeError(
      "Cannot run an async generator or a plain function: use function* and Async.await",
    );
  }
  return drive(fiber, steps);
}

function drive(fiber: Fiber, steps: Steps): unknown {
  return new Generating(steps).resume(undefined, fiber);
}

/**
 * Writes a program as a generator, in which `yield*` runs another program as `await` would a
 * promise. A failure, a defect or a cancellation skips `catch` blocks and runs `finally` blocks,
 * which must not yield: cleanup that runs a program belongs in `ensuring`.
 *
 * ```ts
 * import { gen, stack, State } from "@typelang/core";
 *
 * const double = gen(function* () {
 *   const n = yield* State.get<number>();
 *   yield* State.put(n * 2);
 *   return n;
 * });
 * await stack(State.with(21)).run(double); // { result: 21, state: 42 }
 * ```
 */
export function gen<Y extends Program<unknown, unknown>, T extends Tags, Now = true>(
  body: () => Generator<Y, T, unknown> & Refuse<Unfinished<T>>,
): Program<Flat<T, Now>, Needs<Y> | FlatNeeds<T, Now>> {
  return control(begin, body);
}

/**
 * Makes a function that returns a program, from a generator function. Its body runs as `gen`'s does:
 * not when the function is called, but each time the program is run.
 *
 * ```ts
 * import { Console, fn, stack } from "@typelang/core";
 *
 * const greet = fn(function* (name: string) {
 *   yield* Console.log(`Hello, ${name}`);
 *   return name.length;
 * });
 * await stack(Console.capture()).run(greet("Ada")); // { result: 3, logs: ["Hello, Ada"] }
 * ```
 */
export function fn<
  Y extends Program<unknown, unknown>,
  T extends Tags,
  // The default lets a parameter take its type from its own default value.
  Args extends unknown[] = never[],
  Now = true,
>(
  body: (...args: Args) => Generator<Y, T, unknown> & Refuse<Unfinished<T>>,
): (...args: Args) => Program<Flat<T, Now>, Needs<Y> | FlatNeeds<T, Now>> {
  const call = function (this: unknown, ...args: Args) {
    return control(begin, () => body.apply(this, args) as Steps);
  };
  return Object.defineProperty(call, "length", { value: body.length });
}
