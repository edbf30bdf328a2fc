import { Bindings } from "./bindings.ts";
import type { Fiber } from "./kernel/fiber.ts";
import { stepResult } from "./kernel/gen.ts";
import { control, type Frame, type Halt, type Untyped } from "./kernel/instruction.ts";
import type {
  Dropped,
  Lifted,
  Needs,
  Program,
  Refuse,
  Step,
  Tags,
  Unary,
  Yields,
} from "./types.ts";
import { isUnary } from "./unary.ts";

/** @internal */
export type Bound<Context, Key extends string, T> =
  & {
    readonly [K in keyof Context | Key]: K extends Key ? Yields<T> : Context[K & keyof Context];
  }
  & NonNullable<unknown>;

/**
 * A chain of steps. Each gets the `Last` value and the frozen `Context` of everything bound so far.
 * Each returns a plain value or a program.
 */
export interface Seq<Last, Context, R, Lets extends readonly unknown[]> {
  /** Runs a step and binds its value as `vN`, where this is the chain's Nth `let`. */
  let<T extends Tags>(
    step: ((last: Last, context: Context) => Step<T>) | Unary<Last, T>,
  ): Seq<
    Yields<T>,
    Bound<Context, `v${[...Lets, 0]["length"] & number}`, T>,
    R | Needs<T>,
    [...Lets, 0]
  >;
  /** Runs a step and binds its value as `key`. */
  let<Key extends string, T extends Tags>(
    key: Key,
    step: ((last: Last, context: Context) => Step<T>) | Unary<Last, T>,
  ): Seq<Yields<T>, Bound<Context, Key, T>, R | Needs<T>, [...Lets, 0]>;
  /** Runs a step whose value becomes the last value, and binds nothing. */
  then<T extends Tags>(
    step: ((last: Last, context: Context) => Step<T>) | Unary<Last, T>,
  ): Seq<Yields<T>, Context, R | Needs<T>, Lets>;
  /** Runs a step for its effects and keeps the last value. */
  tap<T>(
    step: (((last: Last, context: Context) => Step<T>) | Unary<Last, T>) & Refuse<Dropped<T>>,
  ): Seq<Last, Context, R | Needs<T>, Lets>;
  /** As `tap`, given only the context. */
  tapWith<T>(
    step: ((context: Context) => Step<T>) & Refuse<Dropped<T>>,
  ): Seq<Last, Context, R | Needs<T>, Lets>;
  /** Another name for `tap`. */
  do<T>(
    step: (((last: Last, context: Context) => Step<T>) | Unary<Last, T>) & Refuse<Dropped<T>>,
  ): Seq<Last, Context, R | Needs<T>, Lets>;
  /** As `tap`, when `condition` holds. */
  when<T>(
    condition: (last: Last, context: Context) => boolean,
    step: (((last: Last, context: Context) => Step<T>) | Unary<Last, T>) & Refuse<Dropped<T>>,
  ): Seq<Last, Context, R | Needs<T>, Lets>;
  /** Ends the chain with a final step. */
  return<T extends Tags>(
    step: ((last: Last, context: Context) => Step<T>) | Unary<Last, T>,
  ): Lifted<T, R>;
  /** As `return`, given only the context. */
  returnWith<T extends Tags>(step: (context: Context) => Step<T>): Lifted<T, R>;
  /** Ends the chain with its last value. */
  value(): Program<Last, R>;
}

type StepFunction = (last: unknown, context?: object) => unknown;

/** A step, and through `previous` the chain up to it. Chains share their beginnings. */
class Link {
  declare readonly previous: Link | undefined;
  declare readonly step: StepFunction;
  /** A name or a `let`'s number binds the value; `true` only passes it on; `false` drops it. */
  declare readonly use: string | number | boolean;
  declare readonly lets: number;
  declare readonly length: number;

  constructor(previous: Link | undefined, step: StepFunction, use: Link["use"]) {
    this.previous = previous;
    this.step = step;
    this.use = use;
    this.lets = previous === undefined ? 0 : previous.lets + (typeof use === "boolean" ? 0 : 1);
    this.length = previous === undefined ? 0 : previous.length + 1;
  }

  let(key: string | StepFunction, step: StepFunction): Link {
    return typeof key === "string" ? new Link(this, step, key) : new Link(this, key, this.lets + 1);
  }

  then(step: StepFunction, reject?: unknown): Link {
    if (reject === undefined) return new Link(this, step, true);
    throw new TypeError("Cannot await a seq(): end it with .return() or .value(), then run it");
  }

  tap(step: StepFunction): Link {
    return new Link(this, step, false);
  }

  tapWith(step: StepFunction): Link {
    return this.tap((_, context) => step(context));
  }

  do(step: StepFunction): Link {
    return new Link(this, step, false);
  }

  when(condition: StepFunction, step: StepFunction): Link {
    const [asks, reads] = [this.givesContext(condition), this.givesContext(step)];
    if (!asks && !reads) return this.tap((last) => condition(last) ? step(last) : undefined);
    return this.tap((last, all) => {
      if (!(asks ? condition(last, all) : condition(last))) return;
      return reads ? step(last, all) : step(last);
    });
  }

  /** Whether `step` takes the context. A default value serves while there is nothing in it. */
  givesContext(step: StepFunction): boolean {
    return step.length > 1 || this.lets > 0 && !isUnary(step);
  }

  return(step: StepFunction): Untyped {
    return control(begin, new Link(this, step, true));
  }

  returnWith(step: StepFunction): Untyped {
    return this.return((_, context) => step(context));
  }

  value(): Untyped {
    return this.return((last) => last);
  }

  toJSON(): never {
    throw new TypeError(
      "Cannot write a seq() as JSON: end it with .return() or .value(), and run it",
    );
  }
}

/** Up to this length, finding each link from the chain's end is quicker than listing them. */
const SHORT_CHAIN = 8;

/** One run of a chain. */
class Running implements Frame {
  declare private readonly end: Link;
  declare private readonly links: Link[] | undefined;
  /** The link whose value is awaited. */
  private link = EMPTY;
  private last: unknown = undefined;
  private bindings: Bindings = Bindings.NONE;

  constructor(end: Link) {
    this.end = end;
    this.links = end.length > SHORT_CHAIN ? list(end) : undefined;
  }

  resume(value: unknown, fiber: Fiber): unknown {
    const height = fiber.stack.push(this);
    do {
      const { use } = this.link;
      if (use !== false) this.last = value;
      if (typeof use !== "boolean") this.bindings = this.bindings.with(use, value);
      const { step, previous } = this.link = this.following();
      value = stepResult(
        previous!.givesContext(step)
          ? step(this.last, this.bindings.context(step.length > 1))
          : step(this.last),
      );
      if (this.link === this.end) {
        // The final step's program runs with this frame gone, so a chain that recurs takes no memory.
        fiber.stack.pop();
        break;
      }
      value = fiber.hurry(value);
    } while (fiber.delivers(value, height));
    return value;
  }

  unwind(halted: Halt): unknown {
    return halted;
  }

  private following(): Link {
    if (this.links !== undefined) return this.links[this.link.length];
    let link = this.end;
    while (link.previous !== this.link) link = link.previous!;
    return link;
  }
}

function list(end: Link): Link[] {
  const links = new Array<Link>(end.length);
  for (let link = end; link.length > 0; link = link.previous!) links[link.length - 1] = link;
  return links;
}

const begin = (fiber: Fiber, end: Link): unknown => new Running(end).resume(undefined, fiber);

const EMPTY = new Link(undefined, () => {}, false);

/**
 * Starts a chain of steps. End it with `return`, `returnWith` or `value` to get a program.
 *
 * Write `.return((user) => json(user))` and not `.return(json)`, which would give `json` the
 * context as its options. Awaiting an unfinished chain throws. A step cannot return a promise, and
 * a generator that it returns is run, so spread one that is data.
 *
 * ```ts
 * import { Console, seq, stack } from "@typelang/core";
 *
 * const area = seq()
 *   .let("width", () => 6)
 *   .let("height", () => 7)
 *   .tapWith(({ width, height }) => Console.log(`${width} by ${height}`))
 *   .returnWith(({ width, height }) => width * height);
 * await stack(Console.capture()).run(area); // { result: 42, logs: ["6 by 7"] }
 * ```
 */
export function seq(): Seq<undefined, Record<never, never>, never, []> {
  return EMPTY as never;
}
