/** Reporting how an attempt ended, and what to tell the queue of it. */
import { Unhandled } from "../../runtime/kernel.ts";
import type { Exit, Program } from "../../runtime/mod.ts";
import { inspected, withoutSecrets } from "../../runtime/support.ts";
import type { Definition } from "./definition.ts";
import type { Claim, HostTask, JobHost } from "./host.ts";
import { op, type Policy } from "./operations.ts";

/** @internal */
export interface GaveUp {
  readonly tag: "GaveUp";
  /** What `Jobs.giveUp` was given. */
  readonly cause: unknown;
}

/** How many characters of an error are stored. */
const LONGEST_ERROR = 16_000;
/** Limits that are seldom reached before that one. */
const WHOLE = { depth: 12, iterableLimit: 5_000 };

type Failed = Extract<Exit, { error: unknown }>;

/** Reports a failure, and gives the operation that stores it. */
export function failure(
  host: JobHost,
  task: HostTask,
  { policy, longestRetryMs }: Definition,
  claim: Claim,
  exit: Failed,
): Program<boolean> {
  const { name: job, id, attempt } = claim;
  const error = host.errorOf(exit, `Cannot finish the job "${job}"`);
  nameUnhandled(error, `the job "${job}"`);
  const message = storable(error instanceof Error ? `${error.message}` : inspected(error), 1_000);
  const isLast = attempt >= policy.attempts || Object(exit.error).tag === "GaveUp";
  if (exit.tag === "Defect" || isLast) task.report(error);
  else host.warn(task.fiber, message, { job, id, attempt });

  const whole = storable(`${message}\n${inspected(exit.error, WHOLE)}`, LONGEST_ERROR);
  return op.fail(claim, whole, isLast ? null : retryDelay(policy, attempt, longestRetryMs));
}

/** The wait after a failed `attempt`, which doubles each time. */
export function retryDelay(
  { retryDelayMs }: Pick<Policy, "retryDelayMs">,
  attempt: number,
  longestMs: number,
): number {
  return Math.min(retryDelayMs * 2 ** Math.min(attempt - 1, 32), longestMs);
}

/** Has the error for a missing handler say `where` that was needed. */
export function nameUnhandled(error: unknown, where: string): void {
  if (!(error instanceof Unhandled)) return;
  error.message = error.message.replace(": it has", () => ` in ${where}: it has`);
}

function storable(text: string, length: number): string {
  return withoutSecrets(text).slice(0, length).toWellFormed().replaceAll("\0", "");
}

/** `Sql` tells of an outage itself, once, and a worker carries on through it. */
export function reportUnlessOutage(host: JobHost, task: HostTask, exit: Exit): void {
  if (exit.tag === "Failure" && Object(exit.error).tag === "SqlUnavailable") return;
  if ("error" in exit) task.report(host.errorOf(exit, `Cannot finish ${task.name}`));
}
