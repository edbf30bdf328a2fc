/** The order in which an app stops: requests, then background work, then resources. */
import { inRange, LONGEST_TIMER } from "../../runtime/support.ts";
import type { TaskSettings } from "./background.ts";
import { onDeploy } from "./deploy.ts";
import { type InFlight, shuttingDown } from "./in_flight.ts";

/**
 * How long stopping may take.
 * @internal
 */
export interface ShutdownOptions {
  /** The time for all of it, closing resources included. The default is `graceMs` plus 1,500 ms. */
  readonly deadlineMs?: number;
  /**
   * How much of that time requests and background work get before they are cancelled. The default
   * is two thirds of `deadlineMs`. If neither is given it is 3,000 ms, but off Deno Deploy a request
   * that may write gets 25,000 ms.
   */
  readonly graceMs?: number;
}

/** Milliseconds from the start until each stage. */
export interface Times {
  /** Work that loses nothing by it is cancelled: reads, and jobs, which run again. */
  readonly briefMs: number;
  /** All other work is cancelled. */
  readonly graceMs: number;
  /** Its cleanup is given up. */
  readonly cleanupMs: number;
  readonly deadlineMs: number;
}

/** A request or a task. */
interface Work {
  readonly finishes: boolean;
  readonly endless: boolean;
}

const BRIEF_MS = 3_000;
/** Kubernetes and Heroku allow 30 seconds, and systemd more. Deno Deploy allows five. */
const FINISH_MS = 25_000;

export function checkTimes({ graceMs, deadlineMs }: ShutdownOptions, action: string): void {
  if (deadlineMs !== undefined) inRange(action, "deadlineMs", deadlineMs, 0, LONGEST_TIMER);
  if (graceMs !== undefined) inRange(action, "graceMs", graceMs, 0, deadlineMs ?? LONGEST_TIMER);
}

/** `running` is the work that is under way as the shutdown begins. */
export function timesOf(
  options: ShutdownOptions,
  running: readonly Work[],
): Times {
  const given = options.graceMs ?? (options.deadlineMs && options.deadlineMs * 2 / 3);
  const waits = running.some(({ finishes, endless }) => finishes && !endless) && !onDeploy();
  const graceMs = given ?? (waits ? FINISH_MS : BRIEF_MS);
  const { deadlineMs = graceMs + 1_500 } = options;
  const cleanupMs = graceMs + (deadlineMs - graceMs) * 2 / 3;
  return { briefMs: given ?? BRIEF_MS, graceMs, cleanupMs, deadlineMs };
}

type Chosen = (work: Work) => boolean;

const ALL: Chosen = () => true;
const ENDLESS: Chosen = ({ endless }) => endless;
const BRIEF: Chosen = ({ finishes }) => !finishes;

/** One shutdown: its clock, and what it could not do. */
export class Shutdown {
  readonly #began = performance.now();
  readonly #problems: string[] = [];
  readonly #causes: unknown[] = [];

  constructor(readonly times: Times) {}

  /** The time left until `ms` after the start. */
  left(ms: number): number {
    return Math.min(Math.max(this.#began + ms - performance.now(), 0), LONGEST_TIMER);
  }

  /** What is left of the longer grace. It is only for requests, so nothing after them waits it out. */
  get unusedMs(): number {
    const { briefMs, graceMs } = this.times;
    return Math.min(this.left(graceMs), graceMs - briefMs);
  }

  /** Whether `work` ends by `ms` after the start. */
  by(ms: number, work: Promise<unknown>): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => resolve(false), this.left(ms));
      work.then(() => resolve(true), reject).finally(() => clearTimeout(timer));
    });
  }

  /** Lets the requests of `flights` end, and with `app` then its tasks and its resources. */
  async run(own: readonly InFlight[], app: TaskSettings | undefined): Promise<void> {
    const { briefMs, graceMs, cleanupMs, deadlineMs } = this.times;
    // A mounted app may go on with a request that the app around it has given up.
    const flights =
      () => [...own, ...app?.background.mounted.map(({ inFlight }) => inFlight) ?? []];
    const tasks = () => app?.background.tasks.filter(({ exit }) => exit === undefined) ?? [];
    const running = (chosen: Chosen = ALL) => [
      ...flights().flatMap(({ all }) => all.filter(chosen).map(({ exchange }) => exchange))
        .map(({ method, route }) => `${method} ${route ?? "(no route)"}`),
      ...tasks().filter(chosen).map(({ name }) => name),
    ];
    const stop = (chosen: Chosen) => {
      for (const flight of flights()) {
        flight.draining = true;
        flight.stop(chosen);
      }
      for (const task of tasks().filter(chosen)) task.stop(shuttingDown());
    };
    const quiet = async () => {
      while (running().length > 0) {
        for (const flight of flights()) await flight.idle();
        // One of them may have been the first to reach a mounted app, and started its workers.
        stop(ENDLESS);
        await Promise.all(tasks().map(({ ended }) => ended));
      }
    };

    stop(ENDLESS);
    const ended = quiet();
    const stages: [ms: number, what: string, Chosen][] = [
      [briefMs, "cancelled", BRIEF],
      [graceMs, "cancelled", ALL],
      [cleanupMs, "still running", ALL],
    ];
    for (const [ms, what, chosen] of stages.slice(briefMs < graceMs ? 0 : 1)) {
      if (await this.by(ms, ended)) break;
      this.#note(`${what} after ${Math.round(ms)} ms`, running(chosen));
      stop(chosen);
    }
    if (app === undefined) return;
    const all = [...new Set([...app.background.mounted, app])].map(({ handlers }) =>
      handlers.resources
    );
    const failed = (error: unknown) => {
      this.#problems.push((error as Error).message);
      this.#causes.push(error);
    };
    if (!await this.by(deadlineMs, Promise.all(all.map((each) => each.close(failed))))) {
      this.#note(`not closed after ${deadlineMs} ms`, all.flatMap(({ names }) => names));
    }
  }

  /** Says what was cut off or could not be closed, if anything was. */
  get error(): Error | undefined {
    if (this.#problems.length === 0) return undefined;
    const message = `Cannot shut down cleanly: ${this.#problems.join("; ")}`;
    return new Error(message, this.#causes.length > 0 ? { cause: this.#causes[0] } : undefined);
  }

  #note(what: string, names: readonly string[]): void {
    const counted = [...Map.groupBy(names, (name) => name)]
      .map(([name, { length }]) => length > 1 ? `${name} (${length} times)` : name);
    if (counted.length > 0) this.#problems.push(`${what}: ${counted.join(", ")}`);
  }
}
