import { takesSecond, unary } from "./arity.ts";
import type { Fiber } from "./fiber.ts";
import { control, type Frame, type Halt, Instruction } from "./instruction.ts";
import { afterCleanup, masked } from "./scope.ts";
import type { Flat, FlatNeeds, Needs, Program, Refuse, Tags, Unfinished } from "./types.ts";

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

  /** `return`, not `throw`: `finally` blocks run, and no `catch` can swallow a cancellation. */
  unwind(halted: Halt, fiber: Fiber): unknown {
    const close = control(() => {
      const { done, value } = this.steps.return(undefined);
      if (done) return value;
      fiber.stack.push(this);
      return yielded(value);
    });
    return masked(fiber, close, (closed) => afterCleanup(fiber, halted, closed));
  }
}

function yielded(value: unknown): unknown {
  if (value instanceof Instruction) return value;
  throw new TypeError("Cannot run a generator that yields a non-program: use yield* on an Eff");
}

const ASYNC_GENERATOR: object = Object.getPrototypeOf(async function* () {}).prototype;
const { isPrototypeOf } = Object.prototype;

/**
 * What the kernel runs for the result of a user's function, which may be a generator function. A
 * generator runs only once, so call the function anew for each run. `AsProgram` is its type.
 */
export function runnable(returned: unknown): unknown {
  if (isPrototypeOf.call(GENERATOR, returned as object)) return control(drive, returned as Steps);
  if (!isPrototypeOf.call(ASYNC_GENERATOR, returned as object)) return returned;
  throw new TypeError("Cannot run an async generator: use function* and Async.await");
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
 * promise. A failure, a defect or a cancellation skips `catch` blocks and runs `finally` blocks to
 * their end. Wrap helper generators in `gen` too: JavaScript resumes the caller of a bare one whose
 * `finally` block yields.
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
  // As a step, it must be given what its body would be.
  return takesSecond(body) ? Object.defineProperty(call, "length", { value: 2 }) : unary(call);
}
