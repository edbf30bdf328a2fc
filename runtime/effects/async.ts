import { type Handler, toHandler } from "../handler.ts";
import { chain, control, fail, Instruction, type Untyped } from "../instruction.ts";
import { operation } from "../interface.ts";
import { par } from "../par.ts";
import type { Operations } from "../perform.ts";
import { err, ok } from "../result.ts";
import { outlastCommit } from "../transaction.ts";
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
  /** Waits `ms` milliseconds. */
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
  /** The longest wait. */
  readonly maxDelayMs?: number;
  /** Waits a random part of each delay, so that callers who failed together spread out. */
  readonly jitter?: Jitter;
  /** Retries only the errors for which it holds. */
  readonly while?: (error: E) => boolean;
}

function atLeastZero(action: string, name: string, value: number): number {
  if (value >= 0) return value;
  throw new RangeError(`Cannot ${action}: ${name} must be 0 or more, got ${value}`);
}

/** The handler answers with the raw cause, so a replay puts it through today's `toError`. */
function attempt(
  name: string,
): (action: unknown, toError?: (cause: unknown) => unknown) => Untyped {
  const call = operation("Async", name, true);
  const described = { capability: "Async", name, fallible: true };
  return (action, toError) =>
    onFailure(
      call(action),
      (cause: { tag?: unknown; error?: unknown } | undefined) => {
        if (cause?.tag === OWN_FAILURE) return fail(cause.error);
        return toError ? fail(toError(cause)) : control((fiber) => fiber.defect(cause, described));
      },
    );
}

const OWN_FAILURE = "typelang/OwnFailure";

/** A program that the function returned is run. Its failure is typed, and is no rejection. */
function succeeded(value: unknown): unknown {
  if (!(value instanceof Instruction)) return ok(value);
  return ok(onFailure(value, (error) => fail({ tag: OWN_FAILURE, error })));
}

const awaited = attempt("await");
const sleep = operation("Async", "sleep");
const now = operation("Async", "now")();

const op: AsyncOperations = {
  // A wait computed from a deadline that has passed is negative, and means no wait.
  sleep: (ms) => sleep(atLeastZero("sleep", "ms", ms < 0 ? 0 : ms)),
  now: () => now,
  await: awaited,
  compute: (start, toError) => inNoTime(awaited(start, toError)),
  try: attempt("try"),
};

function operations({ now, sleep }: Clock): Operations {
  return {
    now,
    sleep,
    await(start: (signal?: AbortSignal) => unknown, context: { signal: AbortSignal }) {
      try {
        // A signal costs more than the rest of the operation, so only a function that takes one gets one.
        const started = start.length === 0 ? start() : start(context.signal);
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
  /** Starts each run at `now` (default 0) and skips every wait, in a repeatable order. */
  virtual(options?: { readonly now?: number }): Handler<Async>;
  /** Cancels the program after `ms`, waits for its cleanup, and fails with `Timeout`. */
  timeout(ms: number): <A, R>(program: Program<A, R>) => Program<A, R | Async | Exception<Timeout>>;
  /** Runs the program again after a typed failure. The last attempt's error stands. */
  retry<Row = unknown, Jitter extends boolean = false>(
    policy: RetryPolicy<NoInfer<Caught<Row>>, Jitter>,
  ): <A, R>(
    program: Program<A, R> & Program<unknown, Row>,
  ) => Program<A, R | Async | (true extends Jitter ? Random : never)>;
  /** Runs the program again after each success, and yields its last value. A failure ends it. */
  repeat<Value = unknown>(policy: {
    /** How many more runs may follow the first. The default is no limit. */
    readonly times?: number;
    /** The wait between runs. */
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
    const due = chain(op.sleep(ms), (_, fiber) => outlastCommit(fiber));
    const alarm = chain(due, () => fail({ tag: "Timeout", ms }));
    // The alarm goes first, so that it is set even if the program never suspends.
    return (program) => par.race([alarm, program as Untyped]);
  },

  retry({ times, delayMs = 0, backoff = 2, maxDelayMs = Infinity, jitter, while: wanted }) {
    for (const [name, value] of Object.entries({ times, delayMs, backoff, maxDelayMs })) {
      atLeastZero("retry", name, value);
    }
    const from = (program: unknown, retries: number, delay: number): Untyped =>
      onFailure(program, (error, halted) => {
        if (retries >= times || (wanted !== undefined && !wanted(error))) return halted;
        const wait = chain(jitter ? Random.next() : 1, (part: number) => op.sleep(delay * part));
        return chain(wait, () => from(program, retries + 1, Math.min(delay * backoff, maxDelayMs)));
      });
    return (program) => from(program, 0, Math.min(delayMs, maxDelayMs));
  },

  repeat({ times = Infinity, delayMs = 0, until }) {
    atLeastZero("repeat", "times", times);
    const wait = atLeastZero("repeat", "delayMs", delayMs) > 0 ? op.sleep(delayMs) : undefined;
    const from = (program: unknown, repeats: number): Untyped =>
      chain(
        program,
        (value) =>
          repeats >= times || until?.(value)
            ? value
            : chain(wait, () => from(program, repeats + 1)),
      );
    return (program) => from(program, 0);
  },
};
