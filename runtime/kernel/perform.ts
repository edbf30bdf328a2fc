/** How an operation finds its handler, and how the answer gets back. */
import { otel } from "../otel.ts";
import type { Result } from "../result.ts";
import type { Fiber } from "./fiber.ts";
import { start, stepResult } from "./gen.ts";
import type { Recipe } from "./handler.ts";
import { CONTROL, fail, type Frame, type Halt, halt, Instruction, isHalt } from "./instruction.ts";
import { afterNotice, tellOfWrite } from "./notice.ts";
import type { Unit } from "./unit.ts";
import { changed, type Kind, wroteWith } from "./writes.ts";

export interface Operation {
  readonly capability: string;
  readonly name: string;
  readonly fallible: boolean;
  /**
   * With `"reported"`, the framework's own handler tells the unit what each call did. An `"unsure"`
   * one is a write whose success does not show that it has changed anything.
   */
  readonly kind?: Kind | "reported" | "unsure" | undefined;
  /**
   * For one that is not the program's work itself, and that a replay or a simulation treats apart.
   *
   * - `"aside"`: code may add or drop it freely, as with a log entry or a look at the clock.
   * - `"boundary"`: it begins or commits a transaction, or takes a lock.
   * - `"release"`: it gives either up. That never fails, and happens even if the process dies.
   */
  readonly role?: "aside" | "boundary" | "release" | undefined;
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
  /** Whether it has no state to answer with, since what its setup acquired has been released. */
  released = false;
  /** Whether it is then set up again by the next operation. Otherwise that is a defect. */
  onDemand = false;
  /** The unit whose end releases it, unless it has no setup and serves every run. */
  unit: Unit | undefined = undefined;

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
  /** Whether its own writes go uncounted: in a setup, or for an operation that declares its kind. */
  readonly harmless: boolean;
}

/** Makes the state of `binding` for one run, under the handlers outside it, and yields that state. */
export function setUp(fiber: Fiber, binding: Binding): unknown {
  const { setup, operations } = binding.recipe;
  const ready = (state: unknown) => {
    binding.operations = typeof operations === "function" ? operations(state) : operations;
    // A scope inside the setup may have closed already.
    binding.released = false;
    return state;
  };
  if (setup === undefined) return ready(undefined);
  const { handlers, serving } = fiber;
  fiber.stack.push(ready);
  fiber.atEnd(() => {
    fiber.handlers = handlers;
    fiber.serving = serving;
  });
  binding.unit = fiber.unit;
  fiber.handlers = binding.outer;
  fiber.serving = { binding, operation: undefined, outer: serving, harmless: true };
  return start(setup);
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
  /** Told before a step reaches the world with no operation. A halt takes that step's place. */
  beforeOutput?(fiber: Fiber): Halt | undefined;
  /** Told before each frame that a failure, a defect or a cancellation unwinds. */
  unwind(fiber: Fiber, halted: Halt): void;
}

/** Work that nothing answers. The server adds the route to its message. */
export class Unhandled extends Error {
  /** Why work can lack a handler or a reply. `deno run` does not check types. */
  static readonly HIDDEN_BY_A_TYPE = "Likely cause: a type error that deno check shows. " +
    "If it shows none, a type such as any, unknown, void or {} hid the program from the compiler";
}

export function unhandled(
  operation: string,
  present: readonly string[],
  cause?: unknown,
  why: string = `${Unhandled.HIDDEN_BY_A_TYPE}, or the handler is listed only sometimes`,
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
  const binding = fiber.handler(operation.capability);
  if (binding === undefined) throw unanswered(fiber, operation);
  if (binding.released) {
    if (!binding.onDemand) throw tooLate(operation);
    fiber.stack.push(later(fiber, operation, args, only));
    return setUp(fiber, binding);
  }
  if (fiber.unit.onWrite !== undefined && willWrite(binding, operation)) {
    tellOfWrite(fiber, operation, false);
  }
  if (fiber.scheduler.notice !== undefined && mayWrite(binding, operation) && fiber.writesCount) {
    return afterNotice(fiber, later(fiber, operation, args, only));
  }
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
    return noted(fiber, binding, operation, fiber.defect(error, operation));
  }
  if (typeof answer === "object" && answer !== null) {
    if (typeof (answer as PromiseLike<unknown>).then === "function") {
      fiber.stack.push(new Answering(fiber, binding, operation, false));
      return fiber.await(Promise.resolve(answer), operation);
    }
    answer = stepResult(answer);
    if (answer instanceof Instruction) {
      const frame = new Answering(fiber, binding, operation, !declaresKind(operation));
      const height = fiber.stack.push(frame);
      if (answer.kind !== CONTROL || fiber.isCancelled) return answer;
      // Most handlers' programs end at once, and are spared three trips round the loop.
      const next = answer.a(fiber, answer.b);
      if (!fiber.delivers(next, height)) return next;
      fiber.stack.pop();
      return frame.resume(next, fiber);
    }
  }
  if (operation.fallible) answer = raise(fiber, operation, answer);
  return operation.kind === "local" ? answer : noted(fiber, binding, operation, answer);
}

/** A closure inside `perform` would have V8 allocate room for its arguments on every call. */
function later(...asked: Parameters<typeof perform>): () => unknown {
  return () => perform(...asked);
}

function declaresKind({ kind }: Operation): boolean {
  return kind !== undefined && kind !== "reported";
}

/** What can be told before its handler has been asked. */
function mayWrite({ recipe }: Binding, { kind }: Operation): boolean {
  return kind !== "local" && kind !== "read" && kind !== "reported" && !recipe.pure;
}

/** The same where it is certain. With no kind, it is so only of a handler that gives a promise. */
function willWrite(binding: Binding, operation: Operation): boolean {
  if (!mayWrite(binding, operation)) return false;
  if (operation.kind === "undoable") return binding.unit === undefined;
  const answer = Object(binding.operations[operation.name]);
  return operation.kind !== undefined || answer[Symbol.toStringTag] === "AsyncFunction";
}

/** Tells the fiber's unit what an operation that has ended in `outcome` did, by its kind. */
function noted(fiber: Fiber, binding: Binding, operation: Operation, outcome: unknown): unknown {
  const { kind } = operation;
  if (kind === "local" || kind === "read" || binding.recipe.pure) return outcome;
  if (!isHalt(outcome) && (kind === "write" || kind === "undoable")) {
    changed(fiber, kind === "write" ? "saved" : "held");
  }
  if (kind !== "undoable" || binding.unit === undefined) {
    return wroteWith(fiber, outcome, operation);
  }
  binding.unit.holds = true;
  fiber.unit.wroteIn(binding.unit);
  return outcome;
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
  declare readonly harmless: boolean;
  /** Whether the operation counts as whatever its handler's program does. */
  declare private readonly delegated: boolean;

  constructor(fiber: Fiber, binding: Binding, operation: Operation, delegated: boolean) {
    this.caller = fiber.handlers;
    this.binding = binding;
    this.operation = operation;
    this.outer = fiber.serving;
    this.delegated = delegated;
    this.harmless = declaresKind(operation) && !binding.recipe.pure ||
      this.outer?.harmless === true;
    fiber.serving = this;
    fiber.handlers = binding.outer;
  }

  resume(answer: unknown, fiber: Fiber): unknown {
    this.leave(fiber);
    const { operation } = this;
    return this.note(fiber, operation.fallible ? raise(fiber, operation, answer) : answer);
  }

  unwind(halted: Halt, fiber: Fiber): unknown {
    this.leave(fiber);
    this.note(fiber, halted);
    if (halted.a.tag === "Defect") return fiber.defect(halted.a.error, this.operation);
    // The caller's type does not have this failure, so it must pass the caller's catchers by.
    return halted.a.tag === "Failure"
      ? halt(halted.a, Math.min(halted.b, this.binding.depth))
      : halted;
  }

  private leave(fiber: Fiber): void {
    fiber.handlers = this.caller;
    fiber.serving = this.outer;
  }

  private note(fiber: Fiber, outcome: unknown): unknown {
    return this.delegated ? outcome : noted(fiber, this.binding, this.operation, outcome);
  }
}
