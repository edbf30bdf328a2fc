/** All that the server knows of jobs. The code comes with them, so an app that lists none loads none. */
import type { Capability } from "../../runtime/mod.ts";

declare const types: unique symbol;

/** @internal */
export const LIST: unique symbol = Symbol("typelang.jobs");

/**
 * A job as `createApp` sees it: its name, and what its program needs.
 * @internal
 */
export interface ListedJob<out Name extends string = string, out R = unknown> {
  /** What it is stored under. */
  readonly name: Name;
  /** @internal */
  readonly [LIST]: (jobs: readonly never[]) => unknown;
  /** @internal */
  readonly [types]: { readonly needs: R };
}

/**
 * The need for `Jobs`, from a program that enqueues the job `Name`.
 * @internal
 */
export interface Enqueues<out Name extends string> extends Capability<"Jobs"> {
  /** @internal */
  readonly [types]: Name;
}

/**
 * What the jobs `Js` need of an app. Their errors fail an attempt, so they need no replies.
 * @internal
 */
export type JobNeeds<Js extends readonly ListedJob[]> = Js[number] extends infer J
  ? J extends ListedJob<string, infer R> ? Exclude<R, Capability<"Exception">> | Capability<"Jobs">
  : never
  : never;

/** @internal */
export type Unlisted<R, Js extends readonly ListedJob[]> = R extends Enqueues<infer Name>
  ? string extends Name ? never
  : Name extends Js[number]["name"] ? never
  : `Missing job: ${Name} is enqueued, so list it in jobs`
  : never;

/** One attempt at a job, as plain data. */
export interface Claim {
  readonly name: string;
  readonly id: string;
  /** The input, as it was stored. */
  readonly payload: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** Tells this claim from later ones on the same job. */
  readonly ticket: number;
}

export interface JobList<App> {
  /** Called by `createApp`, which is at a module's top level, where Deno Deploy looks for schedules. */
  declare(app: App): void;
  /** Starts the app's workers unless they are running. They end with its other endless tasks. */
  start(app: App): Promise<void>;
  /** The same, for a caller that does not wait. A failure is reported as a defect. */
  ensureStarted(app: App): void;
  /** The program of an attempt, as a worker runs it and as a replay must. */
  attempt(claim: Claim): unknown;
}

export function listJobs<App>(jobs: readonly ListedJob[] = []): JobList<App> | undefined {
  if (!Array.isArray(jobs) || jobs.some((job) => job?.[LIST] === undefined)) {
    throw new TypeError("Cannot create the app: jobs must be a list of what job() returns");
  }
  return jobs[0]?.[LIST](jobs);
}
