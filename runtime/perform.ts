/** How an operation finds its handler, and how the answer gets back. */
import type { Fiber } from "./fiber.ts";
import type { Recipe } from "./handler.ts";
import { fail, type Frame, type Halt, halt, Instruction } from "./instruction.ts";
import { otel } from "./otel.ts";
import type { Result } from "./result.ts";

export interface Operation {
  readonly capability: string;
  readonly name: string;
  readonly fallible: boolean;
}

export type Operations = Readonly<Record<string, (...args: unknown[]) => unknown>>;

/** A handler at work in one run, and a link in the immutable list of those in force. */
export class Binding {
  declare readonly capability: string;
  declare readonly recipe: Recipe;
  /** Empty until the handler has been set up. */
  declare operations: Operations;
  declare readonly outer: Binding | undefined;
  /** How many handlers are in force, this one included. */
  declare readonly depth: number;
  /** Whether its setup or one of its operations has acquired a resource. */
  acquires = false;
  /** Whether what its setup acquired has been released, so that it can answer no more. */
  released = false;

  constructor(recipe: Recipe, operations: Operations, outer: Binding | undefined) {
    this.capability = recipe.capability;
    this.recipe = recipe;
    this.operations = operations;
    this.outer = outer;
    this.depth = (outer?.depth ?? 0) + 1;
  }
}

/** A handler whose own code is running, and a link in the list of those that led to it. */
export interface Serving {
  readonly binding: Binding;
  /** Undefined during its setup. */
  readonly operation: Operation | undefined;
  readonly outer: Serving | undefined;
}

/** Stands between a fiber and its handlers, to record what passes or to answer in their place. */
export interface Observer {
  /** Called instead of `perform`. */
  perform(fiber: Fiber, operation: Operation, args: readonly unknown[]): unknown;
  /** The handler to install when the program provides `recipe`. */
  install(recipe: Recipe): Recipe;
  /** The observer of a new branch, whose stack is empty. Branches are forked in a repeatable order. */
  fork(parent: Fiber, child: Fiber): Observer;
  /** Called instead of `action`, which touches what branches share: see `inTurn`. */
  turn(fiber: Fiber, action: () => unknown): unknown;
  /** Told when a fiber begins to wait, and for what if that is a promise. */
  park(fiber: Fiber, promise: PromiseLike<unknown> | undefined): void;
  /** Told before each frame that a failure, a defect or a cancellation unwinds. */
  unwind(fiber: Fiber, halted: Halt): void;
}

/** Calls `action` now or, in a replay, in its recorded order among the run's branches. */
export function inTurn(fiber: Fiber, action: () => unknown): unknown {
  return fiber.observer === undefined ? action() : fiber.observer.turn(fiber, action);
}

export function findHandler(fiber: Fiber, capability: string): Binding | undefined {
  let binding = fiber.handlers;
  while (binding !== undefined && binding.capability !== capability) binding = binding.outer;
  return binding;
}

/** Why work can lack a handler or a reply. `deno run` does not check types. */
export const HIDDEN_BY_A_TYPE = "Likely cause: a type error that deno check shows. " +
  "If it shows none, a type such as any, unknown, void or {} hid the program from the compiler";

/** Work that nothing answers. The server adds the route to its message. */
export class Unhandled extends Error {}

export function unhandled(
  operation: string,
  present: readonly string[],
  cause?: unknown,
  why: string = `${HIDDEN_BY_A_TYPE}, or the handler is listed only sometimes`,
): Error {
  const others = present.join(", ") || "none";
  return new Unhandled(
    `Cannot perform ${operation}: it has no handler (present: ${others}). ${why}`,
    cause === undefined ? undefined : { cause },
  );
}

/** Asks the nearest handler, with `args` or else with the `only` argument. */
export function perform(
  fiber: Fiber,
  operation: Operation,
  args: readonly unknown[] | undefined,
  only?: unknown,
): unknown {
  const binding = findHandler(fiber, operation.capability);
  if (binding === undefined) throw unanswered(fiber, operation);
  if (binding.released) throw tooLate(operation);
  const { operations } = binding;
  let answer;
  try {
    answer = otel !== undefined
      ? askInSpan(fiber, operations, operation.name, args ?? [only])
      : args === undefined
      ? operations[operation.name](only, fiber.context())
      : ask(fiber, operations, operation.name, args);
  } catch (error) {
    if (typeof operations[operation.name] !== "function") throw namesake(operation);
    return fiber.defect(error, operation);
  }
  if (
    typeof answer === "object" && answer !== null &&
    (answer instanceof Instruction || typeof (answer as PromiseLike<unknown>).then === "function")
  ) {
    fiber.stack.push(new Answering(fiber, binding, operation));
    return answer instanceof Instruction ? answer : fiber.await(Promise.resolve(answer), operation);
  }
  return operation.fallible ? raise(fiber, operation, answer) : answer;
}

function unanswered(fiber: Fiber, { capability, name }: Operation): Error {
  const present = [];
  for (let b = fiber.handlers; b !== undefined; b = b.outer) present.push(b.capability);
  const inside = fiber.serving?.binding.capability;
  const why = inside &&
    `It was asked for by the handler for ${inside}, which can use only those listed before it`;
  return unhandled(`${capability}.${name}`, present.reverse(), undefined, why);
}

function namesake({ capability, name }: Operation): Error {
  return new Unhandled(
    `Cannot perform ${capability}.${name}: the nearest handler has no such operation. ` +
      `Likely cause: two capabilities are named ${capability}`,
  );
}

function tooLate({ capability, name }: Operation): Error {
  return new Error(
    `Cannot perform ${capability}.${name}: its handler's resource has been released`,
  );
}

function ask(
  fiber: Fiber,
  operations: Operations,
  name: string,
  args: readonly unknown[],
): unknown {
  if (args.length === 0) return operations[name](fiber.context());
  if (args.length === 2) return operations[name](args[0], args[1], fiber.context());
  return operations[name](...args, fiber.context());
}

/** What the handler does, such as a `fetch`, then nests under the fiber's span. */
const askInSpan: typeof ask = (fiber, ...rest) =>
  otel!.context.with(fiber.span?.context ?? fiber.scheduler.context!, () => ask(fiber, ...rest));

/** Turns a fallible operation's `Result` into a value or a failure at the place of the call. */
function raise(fiber: Fiber, operation: Operation, answer: unknown): unknown {
  const result = answer as Result<unknown, unknown> | undefined;
  if (result?.tag === "Ok") return result.value;
  if (result?.tag === "Err") return fail(result.error);
  const message =
    `Cannot use the answer to ${operation.capability}.${operation.name}: it is neither ok() nor err()`;
  return fiber.defect(new TypeError(message), operation);
}

/** Covers a handler's own program, which runs against the handlers outside that handler. */
class Answering implements Frame, Serving {
  declare private readonly caller: Binding | undefined;
  declare readonly binding: Binding;
  declare readonly operation: Operation;
  declare readonly outer: Serving | undefined;

  constructor(fiber: Fiber, binding: Binding, operation: Operation) {
    this.caller = fiber.handlers;
    this.binding = binding;
    this.operation = operation;
    this.outer = fiber.serving;
    fiber.serving = this;
    fiber.handlers = binding.outer;
  }

  resume(answer: unknown, fiber: Fiber): unknown {
    fiber.handlers = this.caller;
    fiber.serving = this.outer;
    return this.operation.fallible ? raise(fiber, this.operation, answer) : answer;
  }

  unwind(halted: Halt, fiber: Fiber): unknown {
    fiber.handlers = this.caller;
    fiber.serving = this.outer;
    if (halted.a.tag === "Defect") return fiber.defect(halted.a.error, this.operation);
    // The caller's type does not have this failure, so it must pass the caller's catchers by.
    return halted.a.tag === "Failure"
      ? halt(halted.a, Math.min(halted.b, this.binding.depth))
      : halted;
  }
}

/** Whether a catcher at the fiber's present place may stop `halted`. */
export function catchable(halted: Halt, fiber: Fiber): boolean {
  return halted.a.tag === "Failure" && (fiber.handlers?.depth ?? 0) < halted.b;
}
