import { type AsProgram, chain, control, type StepOrGenerator } from "../../runtime/kernel.ts";
import type { Exception, Needs, Program } from "../../runtime/mod.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import { type Enqueues, LIST, type ListedJob } from "../../server/lifecycle/job_list.ts";
import type { SqlError } from "../sql/errors.ts";
import { checkSchema, pack } from "../store/payload.ts";
import { type Definition, NO_INPUT } from "./definition.ts";
import { checkRange, LONGEST_RETRY_MS, op } from "./operations.ts";
import { appOf, Roster } from "./roster.ts";

/** @internal */
export interface JobOptions {
  /** How many times to try, the first included. The default is 10. */
  readonly attempts?: number;
  /** The wait before the second attempt. It doubles each time, up to an hour. The default is 1,000. */
  readonly retryDelayMs?: number;
  /** When to cancel an attempt and count it as failed. The default is 60,000. */
  readonly timeoutMs?: number;
  /** How many may run at once in each process. The default is 10. */
  readonly concurrency?: number;
}

/** @internal */
export type InputOrCron<A> =
  | {
    /** What it is enqueued with: JSON data, in which there may be dates and bigints. */
    readonly input: StandardSchema<A>;
    readonly cron?: undefined;
  }
  | {
    readonly input?: undefined;
    /** When to run it, in UTC: minute, hour, day, month and weekday, as in `"0 3 * * MON"`. */
    readonly cron?: string;
  };

/** @internal */
export interface Attempt {
  /** The same in every attempt at one enqueued job, so it can serve as an idempotency key. */
  readonly id: string;
  /** Counts from 1. */
  readonly attempt: number;
}

/**
 * What {@linkcode job} returns, for a job that takes an `Input` and whose program needs `R`.
 *
 * ```ts
 * import type { Job } from "@typelang/core/jobs";
 *
 * const tomorrow = <R, Name extends string>(job: Job<string, R, Name>, user: string) =>
 *   job.enqueue(user, { delayMs: 86_400_000 });
 * ```
 */
export interface Job<in Input = void, out R = never, out Name extends string = string>
  extends ListedJob<Name, R> {
  /** Stores the job to be run. Inside a transaction, it commits or rolls back with the rest. */
  readonly enqueue: (input: Input, options?: {
    /** How long to wait before the first attempt. The default is 0. */
    readonly delayMs?: number;
    /** Nothing is stored while a job of this name with the same key is waiting or running. */
    readonly key?: string;
  }) => Program<void, Enqueues<Name> | Exception<SqlError>>;
}

const DAY_MS = 86_400_000;

const definitions = new WeakMap<object, Definition>();

const list = (jobs: readonly object[]) => new Roster(jobs.map((job) => definitions.get(job)!));

/**
 * Declares work that is stored first and run later, at least once, under the handlers of the app
 * that lists it. An attempt that fails, throws or takes too long is followed by another.
 *
 * ```ts
 * import { Log } from "@typelang/core";
 * import { job, Jobs } from "@typelang/core/jobs";
 * import { Schema } from "@typelang/core/schema";
 * import { createApp } from "@typelang/core/server";
 *
 * const welcome = job("welcome", { input: Schema.String }, (name) => Log.info(`Hello, ${name}`));
 * await using app = createApp({ routes: [], jobs: [welcome], handlers: [Jobs.manual()] });
 * await app.run(welcome.enqueue("Ada"));
 * await app.run(Jobs.runDue());
 * ```
 */
export function job<const Name extends string, T, Input = void>(
  name: Name,
  options: JobOptions & InputOrCron<Input>,
  body: (input: NoInfer<Input>, attempt: Attempt) => StepOrGenerator<T>,
): Job<Input, Needs<AsProgram<T>>, Name> {
  const definition = define(name, options, body);
  const { policy, input: schema } = definition;

  const enqueue: Job<Input>["enqueue"] = (input, { delayMs = 0, key } = {}) => {
    // A wait computed from a time that has passed is negative, and means no wait.
    const wait = Math.max(Math.ceil(delayMs), 0);
    const entry = {
      delayMs: checkRange(`enqueue "${name}"`, "delayMs", wait, 0, 3_650 * DAY_MS),
      ...key !== undefined && { key: keyOf(name, key) },
    };
    return control((fiber) => {
      const app = appOf(fiber);
      const roster = app?.jobs as Roster | undefined;
      if (app !== undefined && !roster?.jobs.has(name)) {
        throw new Error(
          `Cannot enqueue "${name}": it would never run, so list it in the app's jobs`,
        );
      }
      roster?.checkFile(app!, name, fiber);
      const payload = schema === undefined ? NO_INPUT : pack("enqueue", name, schema, input);
      const stored = chain(payload, (payload) => op.enqueue(policy, { payload, ...entry }));
      return chain(stored, () => roster?.call(app!, name));
    });
  };
  const made = { name, enqueue, [LIST]: list };
  definitions.set(made, definition);
  return made as never;
}

function define(
  name: string,
  options: JobOptions & InputOrCron<unknown>,
  body: Definition["body"],
): Definition {
  const action = `make the job ${JSON.stringify(name)}`;
  const refuse = (reason: string) => new TypeError(`Cannot ${action}: ${reason}`);
  if (typeof name !== "string" || !/^[\w.-]{1,64}$/.test(name)) {
    throw refuse("its name must be 1 to 64 ASCII letters, digits, dots, hyphens or underscores");
  }
  if (typeof body !== "function") throw refuse("it takes a name, options and a function");
  const { input, attempts = 10, retryDelayMs = 1_000, timeoutMs = 60_000, concurrency = 10 } =
    options;
  if (input !== undefined) checkSchema(action, input);
  const fields = options.cron?.trim().split(/\s+/);
  if (fields !== undefined) {
    if (input !== undefined) throw refuse("a schedule has no input to give it");
    if (fields.length !== 5) throw refuse(`cron must have five fields, got "${options.cron}"`);
    // Sunday is 1 to Deno.cron and 0 to pg-boss, and schedulers differ on how the two days combine.
    if (/^\*\/|(?:^|[,-])\d/.test(fields[4])) {
      throw refuse("write cron's weekdays as names, such as MON-FRI");
    }
    if (fields[2] !== "*" && fields[4] !== "*") {
      throw refuse("cron can have a day of the month or a weekday, but not both");
    }
  }
  return {
    policy: {
      name,
      attempts: checkRange(action, "attempts", attempts, 1, 10_000),
      retryDelayMs: checkRange(action, "retryDelayMs", retryDelayMs, 0, LONGEST_RETRY_MS),
      timeoutMs: checkRange(action, "timeoutMs", timeoutMs, 1, DAY_MS),
    },
    concurrency: checkRange(action, "concurrency", concurrency, 1, 1_000),
    cron: fields?.join(" "),
    input,
    body,
  };
}

/** As JSON, which every database can hold, and which is never the key of a schedule's tick. */
function keyOf(name: string, key: string): string {
  if (typeof key === "string" && key.length <= 256) return JSON.stringify(key);
  throw new TypeError(`Cannot enqueue "${name}": key must be a string of at most 256 characters`);
}
