import { chain, control } from "../../runtime/kernel.ts";
import type { Exception, Needs, Program } from "../../runtime/mod.ts";
import { type AsProgram, countInRange, type StepOrGenerator } from "../../runtime/support.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import type { SqlError } from "../sql/errors.ts";
import { checkSchema, pack } from "../store/payload.ts";
import { Cron } from "./cron.ts";
import type { Attempt, Definition } from "./definition.ts";
import { appOf, type Enqueues, type Hosting, type JobHost, LIST, type ListedJob } from "./host.ts";
import { op } from "./operations.ts";
import { NO_INPUT } from "./payload.ts";
import { onceCommitted, Roster, rosterOf } from "./roster.ts";

/** @internal */
export interface RetryOptions {
  /** How many times to try, the first included. The default is 10. */
  readonly attempts?: number;
  /** The wait before the second attempt. It doubles each time, up to an hour. The default is 1,000. */
  readonly retryDelayMs?: number;
  /**
   * When to cancel an attempt and count it as failed. The default is 60,000. A promise that ignores
   * its signal keeps the job's key, and its place in `concurrency`, until it settles or a minute
   * has passed.
   */
  readonly timeoutMs?: number;
}

/** @internal */
export interface JobOptions extends RetryOptions {
  /** How many may run at once in each process. The default is 10. */
  readonly concurrency?: number;
}

/** @internal */
export type InputOrCron<A> =
  | {
    /**
     * What it is enqueued with: JSON data, in which there may be dates and bigints. Only what the
     * schema keeps is stored, and the schema reads it again before each attempt. `enqueue` throws
     * for what would not come back the same, such as a `Map` or a `Secret`.
     */
    readonly input: StandardSchema<A>;
    readonly cron?: undefined;
    readonly timeZone?: undefined;
  }
  | {
    readonly input?: undefined;
    /**
     * When to run it: minute, hour, day, month and weekday, as in `"0 3 * * MON"`.
     *
     * Write weekdays as names, and give either a weekday or a day of the month, where `L` is the
     * last. Other spellings are refused, since schedulers disagree about them, and so is a day that
     * never comes. The job gets the time as `tick`. Ticks that come while no instance is up, or
     * while the one before has not finished, run once, as the latest of them.
     */
    readonly cron?: string;
    /**
     * Whose clocks `cron` goes by, such as `"Europe/Paris"`. The default is UTC. A time that the
     * clocks repeat ticks the first time, and one that they skip ticks as much later as they
     * jumped. A schedule for every hour follows real time.
     */
    readonly timeZone?: string;
  };

/** @internal */
export interface EnqueueOptions {
  /** How long to wait before the first attempt. The default is 0. */
  readonly delayMs?: number;
  /**
   * Jobs of one name and key run one after the other. While one of them has yet to start, nothing
   * is stored, and its id is yielded.
   */
  readonly key?: string;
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
  /** Stores the job and yields its id. In a transaction, it commits or rolls back with the rest. */
  readonly enqueue: (
    input: Input,
    options?: EnqueueOptions,
  ) => Program<string, Enqueues<Name> | Exception<SqlError>>;
}

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

const definitions = new WeakMap<object, Definition>();

const list = (jobs: readonly object[], hostOf: (app: Hosting) => JobHost) =>
  new Roster(jobs.map((job) => definitions.get(job)!), hostOf);

/**
 * Declares work that is stored first and run later, at least once, under the handlers of the app
 * that lists it. An attempt that fails, throws or takes too long is followed by another.
 *
 * A typed error is logged as a warning while attempts are left. A throw, a timeout and the last
 * failure go to `onDefect`. Jobs that were lost with their process twice in a row run ten at a
 * time, and then one at a time. From the fourth loss on, each counts as an attempt.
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
  const made = {
    name,
    enqueue: (input: Input, { delayMs, key }: EnqueueOptions = {}) =>
      enqueue(definition, input, { delayMs, key }),
  };
  return listedAs(made, definition) as never;
}

/** Lets an app list `object` in its `jobs`, where it stands for `definition`. */
export function listedAs<T extends object>(object: T, definition: Definition): T {
  definitions.set(object, definition);
  return Object.assign(object, { [LIST]: list });
}

/** With `sooner`, jobs that wait with the same key become due no later than this one would. */
export function enqueue(
  definition: Definition,
  input: unknown,
  { delayMs = 0, key, sooner }: EnqueueOptions & { readonly sooner?: boolean } = {},
): Program<string, Enqueues<never> | Exception<SqlError>> {
  const { policy, policy: { name }, input: schema } = definition;
  // A wait computed from a time that has passed is negative, and means no wait.
  const wait = Math.max(Math.ceil(delayMs), 0);
  const entry = {
    delayMs: countInRange(`enqueue "${name}"`, "delayMs", wait, 0, 3_650 * DAY_MS),
    ...key !== undefined && { key: keyOf(`enqueue "${name}"`, key) },
    ...sooner && { sooner },
  };
  return enqueuing(definition, wait, () => {
    const payload = schema === undefined ? NO_INPUT : pack("enqueue", name, schema, input);
    return chain(payload, (payload) => op.enqueue(policy, { payload, ...entry }));
  });
}

/** Checks that a job would run before `store` enqueues it, and calls the worker afterwards. */
export function enqueuing<A>(
  definition: Definition,
  delayMs: number,
  store: () => Program<A>,
): Program<A> {
  const { name } = definition.policy;
  const isEager = definition.eager && delayMs === 0;
  const call = onceCommitted((crew, host) =>
    crew.call(isEager && !host.isClosing() ? definition : undefined, delayMs === 0)
  );
  return control((fiber) => {
    const [app, roster] = [appOf(fiber), rosterOf(fiber)];
    if (app !== undefined && !roster?.jobs.has(name)) {
      throw new Error(`Cannot enqueue "${name}": it would never run, so list it in the app's jobs`);
    }
    roster?.crewOf(app!).checkFile(name, fiber);
    return chain(store(), (stored) => chain(call, () => stored));
  });
}

/** `own` is for the framework's own jobs, whose names may be longer by a prefix. */
export function define(
  name: string,
  options: JobOptions & InputOrCron<unknown>,
  body: Definition["body"],
  own?: Partial<Pick<Definition, "eager" | "longestRetryMs" | "onDemand">>,
): Definition {
  const action = `make the job ${JSON.stringify(name)}`;
  const refuse = (reason: string) => new TypeError(`Cannot ${action}: ${reason}`);
  const longest = own === undefined ? 64 : 80;
  if (typeof name !== "string" || !/^[\w.-]+$/.test(name) || name.length > longest) {
    throw refuse(
      `its name must be 1 to ${longest} ASCII letters, digits, dots, hyphens or underscores`,
    );
  }
  if (typeof body !== "function") throw refuse("it takes a name, options and a function");
  const { input, concurrency = 10 } = options;
  if (input !== undefined) checkSchema(action, input);
  let cron: Cron | undefined;
  if (options.cron !== undefined) {
    if (input !== undefined) throw refuse("a schedule has no input to give it");
    try {
      cron = new Cron(options.cron, options.timeZone);
    } catch (error) {
      throw refuse((error as Error).message);
    }
  } else if (options.timeZone !== undefined) throw refuse("timeZone is only for a job with cron");
  return {
    policy: { name, ...retryPolicy(action, options) },
    concurrency: countInRange(action, "concurrency", concurrency, 1, 1_000),
    longestRetryMs: own?.longestRetryMs ?? HOUR_MS,
    eager: own?.eager ?? false,
    onDemand: own?.onDemand ?? false,
    cron,
    input,
    body,
  };
}

export function retryPolicy(
  action: string,
  { attempts = 10, retryDelayMs = 1_000, timeoutMs = 60_000 }: RetryOptions,
): Required<RetryOptions> {
  return {
    attempts: countInRange(action, "attempts", attempts, 1, 10_000),
    retryDelayMs: countInRange(action, "retryDelayMs", retryDelayMs, 0, HOUR_MS),
    timeoutMs: countInRange(action, "timeoutMs", timeoutMs, 1, DAY_MS),
  };
}

/** As JSON, which every database can hold, and which is never the key of a schedule's tick. */
export function keyOf(action: string, key: string): string {
  if (typeof key === "string" && key.length <= 256) return JSON.stringify(key);
  throw new TypeError(`Cannot ${action}: key must be a string of at most 256 characters`);
}
