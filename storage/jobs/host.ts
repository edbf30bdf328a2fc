/** What jobs and an app know of each other. The rest comes with the jobs that an app lists. */
import type { Fiber } from "../../runtime/kernel.ts";
import type { Capability, Exit } from "../../runtime/mod.ts";
import type { Hinted, HintOf } from "../../runtime/support.ts";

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
  readonly [LIST]: (jobs: readonly never[], hostOf: never) => unknown;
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
  ? J extends ListedJob<infer Name, infer R>
    ? NeedOfJob<Exclude<R, Capability<"Exception">>, Name> | Capability<"Jobs">
  : never
  : never;

/**
 * A need that names its job, should nothing provide it.
 * @internal
 */
export type NeedOfJob<R, Name extends string> = R extends Capability<"Jobs"> ? R
  : R extends Capability ? HintOf<R> extends "" ? R & Hinted<`, which the job ${Name} needs`> : R
  : R;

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
  readonly key?: string | null;
  /** How many times in a row its process has died while running it. */
  readonly crashes?: number;
  /** Whether a test has it run ahead of its time. */
  readonly early?: boolean;
}

/** A program that an app runs outside any request. */
export interface HostTask {
  readonly name: string;
  readonly fiber: Fiber;
  /** Resolves after its finalizers have run. It never rejects. */
  readonly ended: Promise<Exit>;
  readonly exit: Exit | undefined;
  stop(reason: unknown): void;
  /** Hands an error to the app's `onDefect`. The default one says that it was in `work`. */
  report(error: unknown, work?: string): void;
}

export interface ErrandOptions {
  /** A shutdown stops it first, and does not wait for it. */
  readonly endless?: boolean;
  /** It begins after a turn of the event loop. */
  readonly later?: boolean;
}

/** What jobs need of the app that lists them. */
export interface JobHost {
  /** The same for all of one app's servers. A copy that `app.with` makes has its own. */
  readonly identity: object;
  isClosing(): boolean;
  onDeploy(): boolean;
  /**
   * Runs an attempt under all the app's handlers, after a turn of the event loop. With `onDemand`,
   * it sets up just those that it uses.
   */
  attempt(claim: Claim, program: unknown, onDemand: boolean): HostTask;
  /** Sets all the app's handlers up anew, on a fiber that one of its tasks has forked. */
  install(fiber: Fiber): unknown;
  /** Runs a program that only talks to the queue. It sets up just the handlers that it uses. */
  errand(name: string, program: unknown, options?: ErrandOptions): HostTask;
  warn(fiber: Fiber, message: string, fields: object): void;
  /** A defect as it is, or for a typed error an `Error` that begins with `action`. */
  errorOf(exit: Extract<Exit, { error: unknown }>, action: string): unknown;
}

/** What an app needs of its jobs. */
export interface JobList<App> {
  /** Called by `createApp`, which is at a module's top level, where Deno Deploy looks for schedules. */
  declare(app: App): void;
  /** Starts the app's worker unless it is running. It ends with the app's other endless tasks. */
  start(app: App): Promise<void>;
  /** The same, for a caller that does not wait. A failure is reported as a defect. */
  ensureStarted(app: App): void;
  /** Has the app's worker look at the queue. */
  look(app: App): void;
  /** The program of an attempt, as a worker runs it and as a replay must. */
  attempt(claim: Claim): unknown;
}

/** An app, as far as its runs show it. */
export interface Hosting {
  readonly jobs?: unknown;
}

/** The app that a fiber runs in. One that `stack` runs has none. */
export function appOf(fiber: Fiber): Hosting | undefined {
  return (fiber.scheduler.host as { app?: Hosting }).app;
}
