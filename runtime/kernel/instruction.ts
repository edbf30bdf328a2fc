/**
 * What programs are made of. Wherever the kernel takes or returns `unknown` for "what comes next",
 * an `Instruction` is run and anything else is a finished value.
 */
import type { Fiber } from "./fiber.ts";
import type { Exit, Program } from "../types.ts";

/** Perform operation `a` with arguments `b`. */
export const CALL = 0;
/** Run `a` with frame `b` waiting for its outcome. */
export const PUSH = 1;
/** Call `a` with the fiber and `b`. */
export const CONTROL = 2;
/** Unwind with exit `a`. Only catchers under fewer than `b` handlers may stop a failure. */
const HALT = 3;
/** As `CALL`, with `b` as the only argument, which saves the commonest call its array. */
export const CALL_ONE = 4;

/** One class for every kind keeps the interpreter's loop monomorphic. It is also the brand. */
export class Instruction<A = unknown, B = unknown> {
  declare readonly kind: number;
  declare readonly a: A;
  declare readonly b: B;

  constructor(kind: number, a: A, b: B) {
    this.kind = kind;
    this.a = a;
    this.b = b;
  }

  /** Whether an instruction of this kind performs an operation. */
  static calls(kind: number): boolean {
    return kind === CALL || kind === CALL_ONE;
  }

  [Symbol.iterator](): Once {
    return new Once(this);
  }

  /** A forgotten `yield*` would otherwise send or store the arguments of an operation. */
  toJSON(): never {
    throw new TypeError("Cannot write a program as JSON: run it first, with yield* or as a step");
  }
}

/** Yields its program, then returns the answer. It is its own result, to save two allocations. */
class Once {
  declare done: boolean | undefined;
  declare value: unknown;

  constructor(program: unknown) {
    this.done = undefined;
    this.value = program;
  }

  next(answer: unknown): this {
    if (this.done === undefined) this.done = false;
    else {
      this.done = true;
      this.value = answer;
    }
    return this;
  }
}

export type Halt = Instruction<Exclude<Exit, { tag: "Success" }>, number>;

/** Waits on a fiber's stack. Exactly one of its methods is called, after it has been popped. */
export interface Frame {
  /** Set if more of the program may run after a failure that reaches it. */
  readonly survives?: boolean;
  resume(value: unknown, fiber: Fiber): unknown;
  unwind(halt: Halt, fiber: Fiber): unknown;
}

/** A frame that only successes visit. */
export type Continuation = (value: never, fiber: Fiber) => unknown;

/** The kernel is untyped inside: callers say what an instruction yields and needs. */
export type Untyped = Program<never, never>;

let Made: new (kind: number, a: unknown, b: unknown) => unknown = Instruction;

/** Has instructions made by another class, and returns the one it replaces. See `watchUnrun`. */
export function makeWith(maker: typeof Made): typeof Made {
  const replaced = Made;
  Made = maker;
  return replaced;
}

export function instruction(kind: number, a: unknown, b: unknown): Untyped {
  return new Made(kind, a, b) as Untyped;
}

/** Runs `program` (or takes a plain value) and hands the outcome to `frame`. */
export function chain(program: unknown, frame: Frame | Continuation): Untyped {
  return instruction(PUSH, program, frame);
}

/** Calls `action` with the running fiber, and runs what it returns. */
export function control<T>(action: (fiber: Fiber, argument: T) => unknown, argument?: T): Untyped {
  return instruction(CONTROL, action, argument);
}

export function halt(exit: Halt["a"], depth = Infinity): Halt {
  return new Instruction(HALT, exit, depth);
}

export function isHalt(outcome: unknown): outcome is Halt {
  return outcome instanceof Instruction && outcome.kind === HALT;
}

/** An outcome is a finished value or a halt. */
export function exitOf(outcome: unknown): Exit {
  return isHalt(outcome) ? outcome.a : { tag: "Success", value: outcome };
}

export function fail(error: unknown): Untyped {
  return instruction(HALT, { tag: "Failure", error }, Infinity);
}
