/** The order in which an app stops: requests, then background work, then resources. */
import { LONGEST_TIMER } from "../../runtime/kernel.ts";
import type { TaskSettings } from "./background.ts";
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
   * is two thirds of `deadlineMs`, or 3,000 ms if neither is given.
   */
  readonly graceMs?: number;
}

/** Milliseconds from the start until work is cancelled, its cleanup is given up, and all is over. */
export interface Times {
  readonly graceMs: number;
  readonly cleanupMs: number;
  readonly deadlineMs: number;
}

export function timesOf(options: ShutdownOptions, action: string): Times {
  for (const name of ["graceMs", "deadlineMs"] as const) {
    const ms = options[name];
    if (ms === undefined || (ms >= 0 && ms <= LONGEST_TIMER)) continue;
    throw new RangeError(`Cannot ${action}: ${name} must be from 0 to ${LONGEST_TIMER}, got ${ms}`);
  }
  const { graceMs = (options.deadlineMs ?? 4_500) * 2 / 3, deadlineMs = graceMs + 1_500 } = options;
  if (graceMs > deadlineMs) {
    throw new RangeError(
      `Cannot ${action}: graceMs must be at most deadlineMs, got ${graceMs} and ${deadlineMs}`,
    );
  }
  return { graceMs, cleanupMs: graceMs + (deadlineMs - graceMs) * 2 / 3, deadlineMs };
}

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

  /** Whether `work` ends by `ms` after the start. */
  by(ms: number, work: Promise<unknown>): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => resolve(false), this.left(ms));
      work.then(() => resolve(true), reject).finally(() => clearTimeout(timer));
    });
  }

  /** Lets the requests of `flights` end, and with `app` then its tasks and its resources. */
  async run(own: readonly InFlight[], app: TaskSettings | undefined): Promise<void> {
    const { graceMs, cleanupMs, deadlineMs } = this.times;
    // A mounted app may go on with a request that the app around it has given up.
    const flights =
      () => [...own, ...app?.background.mounted.map(({ inFlight }) => inFlight) ?? []];
    const tasks = () => app?.background.tasks.filter(({ exit }) => exit === undefined) ?? [];
    const running = () => [
      ...flights().flatMap(({ all }) => all.map(({ exchange }) => exchange))
        .map(({ method, route }) => `${method} ${route ?? "(no route)"}`),
      ...tasks().map(({ name }) => name),
    ];
    const stop = (all: boolean) => {
      for (const flight of flights()) {
        flight.draining = true;
        flight.stop(({ endless }) => all || endless);
      }
      for (const task of tasks()) if (all || task.endless) task.stop(shuttingDown());
    };
    const quiet = async () => {
      while (running().length > 0) {
        for (const flight of flights()) await flight.idle();
        // One of them may have been the first to reach a mounted app, and started its workers.
        stop(false);
        await Promise.all(tasks().map(({ ended }) => ended));
      }
    };

    stop(false);
    const ended = quiet();
    if (!await this.by(graceMs, ended)) {
      this.#note(`cancelled after ${Math.round(graceMs)} ms`, running());
      stop(true);
      if (!await this.by(cleanupMs, ended)) {
        this.#note(`still running after ${Math.round(cleanupMs)} ms`, running());
        stop(true);
      }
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
