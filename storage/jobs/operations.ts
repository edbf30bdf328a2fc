/**
 * What a `Jobs` handler is asked. Arguments and answers are plain data, so they can be recorded.
 *
 * A key has at most one job that has started, and one that has not. An enqueue merges into the one
 * that has not, which is claimed only once the other has succeeded or failed for good.
 */
import {
  chain,
  control,
  type Frame,
  operation,
  runnable,
  toHandler,
} from "../../runtime/kernel.ts";
import { err, type Handler, ok, type Program } from "../../runtime/mod.ts";
import { countInRange } from "../../runtime/support.ts";
import type { Claim } from "./host.ts";
import { withTrace } from "./span.ts";

export type { Claim };

/** What a queue is told of a job. */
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
  /** Whether jobs that wait with the same key become due no later than this one would. */
  readonly sooner?: boolean;
}

export interface Schedule {
  readonly name: string;
  /** Its fields and its time zone. */
  readonly text: string;
}

/** The key of every tick. A user's keys are stored as JSON, so none is the same. */
export const TICK_KEY = "tick";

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
  /** Why the last one failed: a line that says so, and then the whole error. */
  readonly error: string;
  /** When that was, in milliseconds since 1970. */
  readonly failedAt: number;
}

/**
 * A job in the queue, as `Jobs.list` yields it.
 *
 * ```ts
 * import type { StoredJob } from "@typelang/core/jobs";
 *
 * const summary = ({ name, state, since }: StoredJob) => `${name}: ${state} from ${new Date(since)}`;
 * ```
 */
export interface StoredJob {
  /** The name that it was declared with. */
  readonly name: string;
  /** The id that `enqueue` yielded. */
  readonly id: string;
  /** One that has succeeded is no longer stored. */
  readonly state: "waiting" | "running" | "failed";
  /** When it is or was due, began to run or failed, in milliseconds since 1970. */
  readonly since: number;
  /** Its stored input, as JSON data. */
  readonly input: unknown;
  /** The key that it was enqueued with. */
  readonly key: string | undefined;
  /** How many attempts have begun. */
  readonly attempts: number;
  /** Why the last attempt failed, unless it is running. */
  readonly error: string | undefined;
}

/** The same as a queue has it. */
export interface Row extends Pick<StoredJob, "name" | "id" | "state" | "since" | "attempts"> {
  readonly payload: string;
  readonly key: string | null;
  readonly error: string | null;
}

/** @internal */
export interface JobFilter {
  /** Only the jobs of this name. */
  readonly name?: string;
  /** Only the jobs in this state. */
  readonly state?: StoredJob["state"];
  /** Only those that have been due, running or failed for this long. 0 leaves out those not yet due. */
  readonly olderThanMs?: number;
}

/** @internal */
export type JobId = Pick<FailedJob, "name" | "id">;

/** A claim without its input. */
export type Held = Pick<Claim, "name" | "id" | "ticket">;

/** A running job whose lease has run out. */
export interface Lost extends Held {
  readonly attempt: number;
  readonly crashes: number;
  readonly cancelled: boolean;
}

/** How many jobs of one name to take. */
export interface Want {
  readonly name: string;
  readonly room: number;
}

/** What one look at the queue found. */
export interface Look {
  readonly claims: Claim[];
  /** Longest lost first. */
  readonly lost: Lost[];
  /** The time until the next job that is not due yet. */
  readonly dueInMs: number | null;
}

/** @internal */
export interface WorkOptions {
  /** Whether this process runs jobs and schedules while it serves. The default is true. */
  readonly work?: boolean;
  /**
   * How often to look for jobs that other processes have enqueued. The default is 1,000, which on
   * PostgreSQL doubles up to 10,000 while there are none.
   */
  readonly pollMs?: number;
  /** How long a worker may be silent before its jobs go to another. The default is 30,000. */
  readonly leaseMs?: number;
}

export interface Settings extends Required<WorkOptions> {
  /** How far the wait between looks may grow while they find nothing. */
  readonly idlePollMs: number;
  /** For how long after a whole look the next ones may be brief, where that is cheaper. */
  readonly knownMs: number;
  /** Whether a serving worker keeps schedules, and reviews the waiting jobs as it starts. */
  readonly upkeep: boolean;
  /** Set for `Jobs.manual`. A simulation still runs its workflows, or it would test nothing of them. */
  readonly manual?: boolean;
}

/** Each operation may fail with a `SqlError`. Those on a claim do nothing once it has been lost. */
export interface Queue {
  /** Throws if the queue cannot work with this database. */
  settings(): Settings;
  /** Yields the id of the new job, or of the one that it was merged into. */
  enqueue(policy: Policy, entry: Entry): string;
  /** Stores entries whose keys no job has had. */
  enqueueNew(policy: Policy, entries: readonly Entry[]): void;
  /**
   * Forgets all other schedules, and yields for each of these the last minute that was served. For
   * one that has served none, that is minus the `minute` in which it was first given.
   */
  schedule(schedules: readonly Schedule[], minute: number): { name: string; tick: number }[];
  /** Enqueues `payload` unless `minute` has been served. It replaces a tick that has not started. */
  tick(schedule: Schedule, minute: number, payload: string): void;
  /** Takes jobs that are due or, if `early`, that are waiting. If `brief`, it may tell of nothing else. */
  claim(wants: readonly Want[], early: boolean, brief?: true): Look;
  /** Claims those that are still lost, and gives them the `attempt` and `crashes` stated. */
  takeOver(lost: readonly Lost[]): Claim[];
  /** Yields the claims that still hold. */
  renew(claims: readonly Held[]): { id: string; cancelled: boolean }[];
  succeed(claims: readonly Held[]): void;
  /** Makes the job due after `waitMs`, or with null keeps it as failed. Yields whether it did. */
  fail(claim: Held, error: string, waitMs: number | null): boolean;
  /** Makes the job due again, without counting the attempt. */
  handBack(claim: Held): void;
  list(filter: JobFilter, limit: number, order: "asc" | "desc"): Row[];
  count(filter: JobFilter): { name: string; count: number }[];
  retry(job: JobId): boolean;
  discard(job: JobId): boolean;
  /** Deletes a waiting job. A running one is marked, and deleted however its attempt ends. */
  cancel(job: JobId): boolean;
}

/** A queue as a handler writes it: each method gives a program, or is a generator function. */
export type Methods = {
  readonly [K in keyof Queue]: (
    ...args: Parameters<Queue[K]>
  ) => Program<unknown, unknown> | Generator<unknown, ReturnType<Queue[K]>, never>;
};

const NAMES: readonly (keyof Queue)[] = [
  "settings",
  "enqueue",
  "enqueueNew",
  "schedule",
  "tick",
  "claim",
  "takeOver",
  "renew",
  "succeed",
  "fail",
  "handBack",
  "list",
  "count",
  "retry",
  "discard",
  "cancel",
];

export const op = Object.fromEntries(
  NAMES.map((
    name,
  ) => [name, operation("Jobs", name, true, name === "settings" ? "local" : "reported")]),
) as unknown as {
  readonly [K in keyof Queue]: (...args: Parameters<Queue[K]>) => Program<ReturnType<Queue[K]>>;
};

/** The caller gets the failure again, so unlike a catcher this costs a transaction no savepoint. */
const AS_RESULT: Frame = {
  resume: (value) => ok(value),
  unwind: (halted, fiber) => fiber.catches(halted) ? err(Object(halted.a).error) : halted,
};

/** `around` is given each operation's program, and its name. */
export function jobsHandler(
  methods: Methods,
  around: (program: unknown, name: keyof Queue) => unknown = (program) => program,
): Handler<never, never, never> {
  const answer = (name: keyof Queue) => (...args: unknown[]) => {
    const program = control((fiber) => {
      // The trace is added here, so that it is no part of what a replay compares.
      const given = name === "enqueue" ? [args[0], withTrace(args[1] as Entry, fiber)] : args;
      return runnable(Reflect.apply(methods[name], undefined, given));
    });
    return chain(around(program, name), AS_RESULT);
  };
  const operations = Object.fromEntries(NAMES.map((name) => [name, answer(name)]));
  return toHandler({ capability: "Jobs", operations });
}

/** Claims as JSON, with only what finds their rows. */
export function ticketsOf(claims: readonly Held[]): string {
  return JSON.stringify(claims, ["name", "id", "ticket"]);
}

export function settingsOf(
  action: string,
  { work = true, pollMs, leaseMs = 30_000 }: WorkOptions,
  idlePollMs: number,
): Settings {
  return {
    work,
    pollMs: countInRange(action, "pollMs", pollMs ?? 1_000, 1, 86_400_000),
    idlePollMs: pollMs ?? idlePollMs,
    leaseMs: countInRange(action, "leaseMs", leaseMs, 100, 86_400_000),
    knownMs: 0,
    upkeep: true,
  };
}
