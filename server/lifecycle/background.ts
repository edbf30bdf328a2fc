/**
 * Programs that run outside any request. `app.run`, `afterReply` and the recorder's save are all
 * tasks: each has the app's handlers set up for it, is its own scope, and holds up a shutdown.
 *
 * - To run something, such as a job: `startTask(app, program, { name })`, where `app` is the
 *   compiled app. Nothing is logged for you: read `task.ended`, or use `resultOf`.
 * - A loop that waits for work is `endless`. Shutdown cancels it first, without a report, and `idle`
 *   does not wait for it. Let it start a task for each piece of work, which then gets time to finish.
 * - To wait in a test: `app.background.idle()`, which is what `App.idle` does.
 * - To record or steer one task, pass `observe`. For all of an app's, set `observeTask` in a copy of
 *   the compiled app. Both are called before anything runs, and may set `task.fiber.observer`.
 */
import {
  chain,
  control,
  exitOf,
  Fiber,
  type Halt,
  type Host,
  runnable,
  Scheduler,
  Scope,
} from "../../runtime/kernel.ts";
import type { Exit } from "../../runtime/mod.ts";
import { nextTurn, Permits } from "../../runtime/support.ts";
import type { Claim, JobList } from "../../storage/jobs/host.ts";
import { Exchange, type RequestSettings } from "../request/exchange.ts";
import type { AppHandlers } from "./handlers.ts";
import type { InFlight } from "./in_flight.ts";
import { reportDefect, standsFor } from "./logging.ts";
import { judge } from "./verdict.ts";

/** What a task needs of its app. */
export interface TaskSettings extends RequestSettings {
  readonly handlers: AppHandlers;
  readonly background: Background;
  /** The requests that came through its `fetch`. */
  readonly inFlight: InFlight;
  readonly jobs?: JobList<TaskSettings> | undefined;
  readonly observeTask?: (task: Task) => void;
}

export interface TaskOptions {
  /** What reports call it. */
  readonly name: string;
  /**
   * The request that it works for, which must have been detached. Otherwise `onDefect`, and a
   * function that picks handlers, get a stand-in: the method `RUN`, and the name as the path.
   */
  readonly exchange?: Exchange;
  readonly endless?: boolean;
  /** Shutdown waits for it as long as for a request that runs to its end. */
  readonly finishes?: boolean;
  /** Set for an attempt at a job, whose program `app.jobs.attempt` makes again from this. */
  readonly job?: Claim;
  /** Begins after a turn of the event loop, in which a response that is ready goes out. */
  readonly later?: boolean;
  /** Leaves out the handlers that are set up for each run. */
  readonly bare?: boolean;
  readonly observe?: (task: Task) => void;
}

export class Task implements Host {
  readonly name: string;
  readonly endless: boolean;
  readonly finishes: boolean;
  readonly bare: boolean;
  readonly job: Claim | undefined;
  readonly exchange: Exchange;
  readonly fiber: Fiber;
  /** Resolves after its finalizers have run. It never rejects. */
  readonly ended: Promise<Exit>;
  /** Set at the same moment, for those who cannot wait. */
  exit: Exit | undefined = undefined;

  constructor(readonly app: TaskSettings, options: TaskOptions) {
    const { name, exchange, job, endless = false, bare = false } = options;
    this.bare = bare;
    this.name = name;
    this.endless = endless;
    this.finishes = options.finishes ?? false;
    this.job = job;
    this.exchange = exchange ?? standIn(app, name);
    const { promise, resolve } = Promise.withResolvers<Exit>();
    this.ended = promise;
    const scheduler = new Scheduler(this);
    this.fiber = new Fiber(scheduler, app.handlers.shared, (outcome) => {
      const { unit } = this.fiber;
      const waiting = unit.failureIn(outcome, this.fiber) === undefined ? unit.take("run") : [];
      // What it has put off only starts other tasks. They start before it ends, so `idle` has no gap.
      for (const { program } of waiting) new Fiber(scheduler, undefined, () => {}).resume(program);
      resolve(this.exit = exitOf(outcome));
    });
    this.exchange.fiber ??= this.fiber;
  }

  judge(value: object): Halt | "success" | undefined {
    return judge(value);
  }

  whenOver(callback: () => void): void {
    this.ended.then(callback);
  }

  stop(reason: unknown): void {
    this.fiber.cancel(reason);
  }

  /** `work` says what it was doing, where its name says too little. */
  report(error: unknown, work = this.name): void {
    if (standsFor.has(this.exchange)) standsFor.set(this.exchange, work);
    reportDefect(error, this.exchange, this.fiber);
  }
}

function standIn(app: RequestSettings, name: string): Exchange {
  const url = `http://localhost/${encodeURIComponent(name.toWellFormed())}`;
  const exchange = new Exchange(app, new Request(url, { method: "RUN" }), undefined);
  standsFor.set(exchange, name);
  return exchange;
}

/** Runs a program, or the one that a function or a generator function makes. */
export function startTask(app: TaskSettings, program: unknown, options: TaskOptions): Task {
  const task = new Task(app, options);
  const { fiber, exchange } = task;
  app.background.add(task);
  app.observeTask?.(task);
  exchange.observeTask?.(task as never);
  options.observe?.(task);
  fiber.stack.push(new Scope(fiber));
  const install = options.bare ? undefined : control(() => app.handlers.install(fiber, exchange));
  const whole = chain(install, () => typeof program === "function" ? runnable(program()) : program);
  if (options.later) nextTurn(() => fiber.resume(whole));
  else fiber.resume(whole);
  return task;
}

/** What the task yields. A typed error becomes the cause of an `Error` that begins with `action`. */
export async function resultOf(task: Task, action: string): Promise<unknown> {
  const exit = await task.ended;
  if (exit.tag === "Success") return exit.value;
  if (exit.tag === "Cancelled") throw exit.reason;
  throw asError(exit, action);
}

/** A defect as it is, or an `Error` for a typed error. Its message has only the tag, which no user typed. */
export function asError(exit: Extract<Exit, { error: unknown }>, action: string): unknown {
  if (exit.tag === "Defect") return exit.error;
  const { tag } = Object(exit.error);
  const which = typeof tag === "string" ? `the error "${tag}"` : "an error with no tag";
  return new Error(`${action}: it failed with ${which}`, { cause: exit.error });
}

/** How many requests may have work running after their replies. */
const PLACES = 1_000;

/** Apps by their `fetch`, so that `mount` can tell one from any other handler. */
export const appsByFetch: WeakMap<object, TaskSettings> = new WeakMap();

/** An app's tasks that have not ended. */
export class Background {
  readonly places: Permits = new Permits(PLACES);
  /** How many servers the app has. */
  servers = 0;
  readonly #tasks = new Set<Task>();
  readonly #cleanups = new Set<Promise<unknown>>();
  readonly #mounted = new Set<TaskSettings>();

  /** The apps that it has passed requests to, at any depth, and that no server of their own closes. */
  get mounted(): TaskSettings[] {
    return [...this.#mounted].filter(({ background }) => background.servers === 0)
      .flatMap((app) => [app, ...app.background.mounted]);
  }

  /** Its own, and those of the mounted apps. */
  get tasks(): Task[] {
    return this.#all.flatMap((each) => [...each.#tasks]);
  }

  get #all(): Background[] {
    return [this, ...this.mounted.map((app) => app.background)];
  }

  mount(app: TaskSettings): void {
    this.#mounted.add(app);
  }

  add(task: Task): void {
    this.#tasks.add(task);
    task.ended.then(() => this.#tasks.delete(task));
  }

  /** Has `idle` wait for a request whose response may go ahead of its cleanup. */
  addCleanup(over: Promise<unknown>): void {
    this.#cleanups.add(over);
    over.then(() => this.#cleanups.delete(over));
  }

  /** Resolves when only endless tasks are left, also of those that start in the meantime. */
  async idle(): Promise<void> {
    const ending = () => [
      ...this.tasks.filter(({ endless }) => !endless).map(({ ended }) => ended),
      ...this.#all.flatMap((each) => [...each.#cleanups]),
    ];
    for (let left = ending(); left.length > 0; left = ending()) await Promise.all(left);
  }
}
