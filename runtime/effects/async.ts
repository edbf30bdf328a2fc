import type { Handler } from "../handler_types.ts";
import { operation } from "../interface.ts";
import { start } from "../kernel/gen.ts";
import { toHandler } from "../kernel/handler.ts";
import { chain, control, fail, Instruction, type Untyped } from "../kernel/instruction.ts";
import type { Operation, Operations } from "../kernel/perform.ts";
import { limited } from "../kernel/timeout.ts";
import { asUnit, type Unit } from "../kernel/unit.ts";
import { inRange } from "../range.ts";
import { err, ok } from "../result.ts";
import type { BuiltIn, Flat, FlatNeeds, Literals, Program, Step } from "../types.ts";
import { type Clock, liveClock } from "./clock.ts";
import { type Caught, type Exception, onFailure } from "./exception.ts";
import { Random } from "./random.ts";
import { inNoTime, virtualClock } from "./virtual_clock.ts";

/** The need for time, and for the world of promises. */
export type Async = BuiltIn<"Async", "sleep" | "now" | "await" | "try">;

/** The error of `Async.timeout`. */
export interface Timeout {
  /** Its name in `catchTag` and `errors`. */
  readonly tag: "Timeout";
  /** The time that was allowed. */
  readonly ms: number;
}

/** @internal */
export interface AsyncOperations {
  /** Waits `ms` milliseconds. A negative time counts as 0. */
  sleep(ms: number): Program<void, Async>;
  /** Yields the time, in milliseconds since 1970. */
  now(): Program<number, Async>;
  /**
   * Starts a promise and waits for it. `signal` aborts on cancellation. A rejection is a defect,
   * unless `toError` turns it into a typed error.
   */
  await<A, E extends Literals = never, Now = true>(
    start: (signal: AbortSignal) => PromiseLike<A>,
    toError?: (cause: unknown) => E,
  ): Program<Flat<A, Now>, Async | Exception<NoInfer<E>> | FlatNeeds<A, Now>>;
  /** As `await`, for work that changes nothing, and so is safe to repeat. `await` counts as a write. */
  read: AsyncOperations["await"];
  /** As `await`, for work that ends soon by itself, such as hashing. Virtual time waits for it. */
  compute: AsyncOperations["await"];
  /** As `await`, for a synchronous function that has side effects or may throw. */
  try<A, E extends Literals = never, Now = true>(
    action: () => Step<A>,
    toError?: (cause: unknown) => E,
  ): Program<Flat<A, Now>, Async | Exception<NoInfer<E>> | FlatNeeds<A, Now>>;
}

/** @internal */
export interface RetryPolicy<E, Jitter> {
  /** How many more attempts may follow the first. */
  readonly times: number;
  /** The wait before the first retry. The default is 0. */
  readonly delayMs?: number;
  /** What each wait is multiplied by to get the next. The default is 2. */
  readonly backoff?: number;
  /**
   * The longest wait. By default there is no limit, but an error's `retryAfterMs` of over a minute
   * ends the retries. So does one that is over this.
   */
  readonly maxDelayMs?: number;
  /**
   * Waits a random part of each delay, so that callers who failed together spread out. It needs
   * `Random`. The default is false.
   */
  readonly jitter?: Jitter;
  /**
   * Retries only the errors for which it holds. By default that is every error, unless the attempt
   * made a write whose result is unknown, or one that is known to have changed something and was
   * not rolled back.
   */
  readonly while?: (error: E) => boolean;
}

/** The handler answers with the raw cause, so a replay puts it through today's `toError`. */
function attempt(
  name: string,
  kind: Operation["kind"],
): (action: unknown, toError?: (cause: unknown) => unknown) => Untyped {
  const call = operation("Async", name, true, kind);
  const described = { capability: "Async", name, fallible: true };
  return (action, toError) => {
    if (Object(action)[Symbol.toStringTag] === "GeneratorFunction") {
      throw new TypeError(`Cannot give a generator function to Async.${name}: run it with gen()`);
    }
    return onFailure(
      call(action),
      (cause: { tag?: unknown; error?: unknown } | undefined) => {
        if (cause?.tag === OWN_FAILURE) return fail(cause.error);
        return toError ? fail(toError(cause)) : control((fiber) => fiber.defect(cause, described));
      },
    );
  };
}

/** An error that asks for a longer wait than this, or than `maxDelayMs`, is not retried. */
const LONGEST_RETRY_AFTER_MS = 60_000;

const OWN_FAILURE = "typelang/OwnFailure";

/** A program that the function returned is run. Its failure is typed, and is no rejection. */
function succeeded(value: unknown): unknown {
  if (!(value instanceof Instruction)) return ok(value);
  return ok(onFailure(value, (error) => fail({ tag: OWN_FAILURE, error })));
}

const computed = attempt("await", "local");
const sleep = operation("Async", "sleep", false, "local");
const now = operation("Async", "now", false, "local", "aside")();

const op: AsyncOperations = {
  // A wait computed from a deadline that has passed is negative, and means no wait.
  sleep: (ms) => sleep(inRange("sleep", "ms", ms < 0 ? 0 : ms, 0)),
  now: () => now,
  await: attempt("await", "unsure"),
  read: attempt("await", "read"),
  compute: (start, toError) => inNoTime(computed(start, toError)),
  try: attempt("try", "unsure"),
};

/** Runs `program` as a unit, and gives `failed` each failure that may be caught here. */
function attemptAt(
  program: unknown,
  failed: (error: never, unit: Unit) => unknown | undefined,
): Untyped {
  return control(() => {
    let attempt: Unit;
    const tried = asUnit((unit) => {
      attempt = unit;
      return program;
    });
    return onFailure(tried, (error, halted) => failed(error, attempt) ?? halted);
  });
}

function operations({ now, sleep }: Clock): Operations {
  return {
    now,
    sleep,
    await(start: (signal?: AbortSignal) => unknown, context: { signal: AbortSignal }) {
      try {
        const started = start(context.signal);
        const waits = typeof (started as PromiseLike<unknown> | undefined)?.then === "function";
        return waits ? Promise.resolve(started).then(succeeded, err) : succeeded(started);
      } catch (cause) {
        return err(cause);
      }
    },
    try(action: () => unknown) {
      try {
        return succeeded(action());
      } catch (cause) {
        return err(cause);
      }
    },
  } as Operations;
}

/**
 * Time and promises, and the combinators built on them.
 *
 * ```ts
 * import { Async, Exception, pipe, stack } from "@typelang/core";
 *
 * const patient = pipe(
 *   Async.sleep(60_000),
 *   Async.timeout(1_000),
 *   Async.retry({ times: 5, delayMs: 60_000 }),
 * );
 * await stack(Async.virtual(), Exception.tryCatch()).run(patient); // at once: Err, Timeout
 * ```
 */
export const Async: AsyncOperations & {
  readonly op: AsyncOperations;
  readonly spec: Async;
  /** Uses the machine's clock and timers. */
  live(): Handler<Async>;
  /**
   * Starts each run at `now` (default 0) and skips every wait, in a repeatable order. Sleeps that
   * end together wake in the order in which they began. It waits for `compute` and for a `Store`,
   * but for no other I/O.
   */
  virtual(options?: { readonly now?: number }): Handler<Async>;
  /**
   * Cancels the program after `ms`, waits for its cleanup, and fails with `Timeout`. A commit that
   * has begun by then delivers its result first.
   */
  timeout(ms: number): <A, R>(program: Program<A, R>) => Program<A, R | Async | Exception<Timeout>>;
  /**
   * Runs the program again after a typed failure, no sooner than the error's `retryAfterMs` if it has
   * one. What a failed attempt had put off is dropped. The last attempt's error stands.
   *
   * What an attempt acquires stays open during the later ones, as with `repeat`, unless you put
   * `Resource.scoped` above this in the pipe.
   */
  retry<Row = unknown, Jitter extends boolean = false>(
    policy: RetryPolicy<NoInfer<Caught<Row>>, Jitter>,
  ): <A, R>(
    program: Program<A, R> & Program<unknown, Row>,
  ) => Program<A, R | Async | (true extends Jitter ? Random : never)>;
  /** Runs the program again after each success, and yields its last value. A failure ends it. */
  repeat<Value = unknown>(policy: {
    /** How many more runs may follow the first. The default is no limit. */
    readonly times?: number;
    /** The wait between runs. The default is 0. */
    readonly delayMs?: number;
    /** Stops at the first value for which it holds. */
    readonly until?: (value: Value) => boolean;
  }): <A, R>(program: Program<A, R> & Program<Value, unknown>) => Program<A, R | Async>;
} = {
  ...op,
  op,
  spec: { capability: "Async" } as Async,
  live: () => toHandler({ capability: "Async", operations: operations(liveClock) }),
  virtual: ({ now = 0 } = {}) =>
    toHandler({ capability: "Async", operations: () => operations(virtualClock(now)) }),

  timeout(ms) {
    const wait = op.sleep(ms);
    return (program) => limited(program, wait, () => fail({ tag: "Timeout", ms }));
  },

  retry({ times, delayMs = 0, backoff = 2, maxDelayMs = Infinity, jitter, while: wanted }) {
    for (const [name, value] of Object.entries({ times, delayMs, backoff, maxDelayMs })) {
      inRange("retry", name, value, 0);
    }
    const from = (program: unknown, retries: number, delay: number): Untyped =>
      attemptAt(program, (error, unit) => {
        const { uncertain, retryAfterMs = 0 } = Object(error);
        if (retries >= times || retryAfterMs > Math.min(maxDelayMs, LONGEST_RETRY_AFTER_MS)) return;
        const doubles = unit.changed !== undefined || unit.uncertain || uncertain === true;
        if (wanted === undefined ? doubles : !wanted(error)) return;
        const wait = chain(
          jitter ? Random.next() : 1,
          (part: number) => op.sleep(Math.max(delay * part, retryAfterMs)),
        );
        return chain(wait, () => from(program, retries + 1, Math.min(delay * backoff, maxDelayMs)));
      });
    return (program) => from(start(program), 0, Math.min(delayMs, maxDelayMs));
  },

  repeat({ times = Infinity, delayMs = 0, until }) {
    inRange("repeat", "times", times, 0);
    const wait = inRange("repeat", "delayMs", delayMs, 0) > 0 ? op.sleep(delayMs) : undefined;
    const from = (program: unknown, repeats: number): Untyped =>
      chain(
        program,
        (value) =>
          repeats >= times || until?.(value)
            ? value
            : chain(wait, () => from(program, repeats + 1)),
      );
    return (program) => from(start(program), 0);
  },
};
