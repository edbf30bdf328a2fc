/** What a `Jobs` handler is asked. Arguments and answers are plain data, so they can be recorded. */
import { chain, onFailure, operation, runnable, start, toHandler } from "../../runtime/kernel.ts";
import { err, type Handler, ok, type Program } from "../../runtime/mod.ts";
import type { Claim } from "../../server/lifecycle/job_list.ts";

export type { Claim };

/** What a queue has to know of a job. */
export interface Policy {
  readonly name: string;
  readonly attempts: number;
  readonly retryDelayMs: number;
  readonly timeoutMs: number;
}

export interface Entry {
  readonly payload: string;
  readonly delayMs: number;
  readonly key?: string;
  /** The minute of a schedule that it is for. Each is taken once. */
  readonly tick?: number;
}

/**
 * A job that has used up its attempts.
 *
 * ```ts
 * import type { FailedJob } from "@typelang/core/jobs";
 *
 * const summary = ({ name, attempts, error }: FailedJob) => `${name}, ${attempts} times: ${error}`;
 * ```
 */
export interface FailedJob {
  /** The name that it was declared with. */
  readonly name: string;
  /** The id that its attempts were given. */
  readonly id: string;
  /** Its stored input, as JSON data. */
  readonly input: unknown;
  /** How many attempts were made. */
  readonly attempts: number;
  /** Why the last one failed. */
  readonly error: string;
  /** When that was, in milliseconds since 1970. */
  readonly failedAt: number;
}

/** @internal */
export type JobId = Pick<FailedJob, "name" | "id">;

/** @internal */
export interface WorkOptions {
  /** Whether this process runs jobs and schedules while it serves. The default is true. */
  readonly work?: boolean;
  /** How often to look for jobs that other processes have enqueued. The default is 1,000. */
  readonly pollMs?: number;
  /** How long a worker may be silent before its jobs go to another. The default is 30,000. */
  readonly leaseMs?: number;
}

export interface Settings extends Required<WorkOptions> {
  /** Whether the queue keeps schedules itself. */
  readonly schedules: boolean;
}

/** The longest wait between attempts. */
export const LONGEST_RETRY_MS = 3_600_000;

/** Each operation may fail with a `SqlError`. Those on a claim do nothing once it has been lost. */
export interface Queue {
  /** Throws if the queue cannot work with this database, or with one of these schedules. */
  settings(schedules: readonly { name: string; cron: string }[]): Settings;
  /** Makes ready to work, and sets or clears the queue's own schedule for the job. */
  prepare(policy: Policy, cron: string | null): void;
  enqueue(policy: Policy, entry: Entry): void;
  /** Takes up to `count` jobs that are due or, if `early`, that are waiting. */
  claim(policy: Policy, count: number, early: boolean): { claims: Claim[]; dueInMs?: number };
  /** Yields whether the claim still holds. */
  renew(claim: Claim): boolean;
  succeed(claim: Claim): void;
  fail(policy: Policy, claim: Claim, error: string): void;
  /** Makes the job due again, without counting the attempt. */
  handBack(claim: Claim): void;
  /** Newest first, with the payload as `input`. */
  failed(name: string | null, limit: number): FailedJob[];
  retry(job: JobId): boolean;
  discard(job: JobId): boolean;
}

/** A queue as a handler writes it: each method gives a program, or is a generator function. */
export type Methods = {
  readonly [K in keyof Queue]: (
    ...args: Parameters<Queue[K]>
  ) => Program<unknown, unknown> | Generator<unknown, ReturnType<Queue[K]>, never>;
};

const NAMES = "settings prepare enqueue claim renew succeed fail handBack failed retry discard"
  .split(" ") as (keyof Queue)[];

export const op = Object.fromEntries(
  NAMES.map((
    name,
  ) => [name, operation("Jobs", name, true, name === "settings" ? "local" : "reported")]),
) as unknown as {
  readonly [K in keyof Queue]: (...args: Parameters<Queue[K]>) => Program<ReturnType<Queue[K]>>;
};

/** `around` is given each operation's program, and its name. */
export function jobsHandler(
  methods: Methods,
  around: (program: unknown, name: keyof Queue) => unknown = (program) => program,
): Handler<never, never, never> {
  const answer = (name: keyof Queue) => (...args: unknown[]) => {
    const program = start(() => runnable(Reflect.apply(methods[name], undefined, args)));
    return onFailure(chain(around(program, name), (value) => ok(value)), (error) => err(error));
  };
  const operations = Object.fromEntries(NAMES.map((name) => [name, answer(name)]));
  return toHandler({ capability: "Jobs", operations });
}

export function checkRange(
  action: string,
  name: string,
  value: number,
  least: number,
  most: number,
): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new RangeError(
    `Cannot ${action}: ${name} must be a whole number from ${least} to ${most}, got ${value}`,
  );
}

export function workOptions(
  action: string,
  { work = true, pollMs = 1_000, leaseMs = 30_000 }: WorkOptions,
  shortestLeaseMs: number,
): Required<WorkOptions> {
  return {
    work,
    pollMs: checkRange(action, "pollMs", pollMs, 1, 86_400_000),
    leaseMs: checkRange(action, "leaseMs", leaseMs, shortestLeaseMs, 86_400_000),
  };
}
