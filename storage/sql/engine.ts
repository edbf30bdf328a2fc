/**
 * What SQLite and PostgreSQL each have to do. A method returns what the fiber runs next: an answer,
 * a program, or a failure with a `SqlError`.
 */
import type { Fiber } from "../../runtime/kernel.ts";
import { inRange, LONGEST_TIMER } from "../../runtime/support.ts";
import type { SqlUnavailable } from "./errors.ts";
import type { Beginning, Statement, Wanted } from "./operations.ts";
import type { Dialect, Text } from "./text.ts";

export interface Request {
  readonly statement: Statement;
  readonly text: Text;
  readonly wanted: Wanted;
  /** Asks `Engine.alone` to find out whether a select changes anything, where one can. */
  watched: boolean;
  /** Set by `Engine.alone`, if `watched`, once the statement has committed a change. */
  wrote: boolean;
  /** `Engine.alone` tells it as the statement leaves the process, with a way to ask that it stop. */
  commit: { began(stop: () => void): void } | undefined;
}

export interface Engine {
  readonly dialect: Dialect;
  /** Whether a statement in a transaction is always answered at once. */
  readonly immediate: boolean;
  /** Goes before a script that two instances must not run at once. */
  readonly exclusively: string;
  /** Runs a statement that commits by itself. A cancelled fiber gets its outcome once it has stopped. */
  alone(fiber: Fiber, request: Request): unknown;
  /** Keeps other migrations out until `unlock`. Meanwhile the run's statements have no time limit. */
  lock(fiber: Fiber): unknown;
  /** Ends as much of `lock` as this fiber began, and cannot fail. */
  unlock(fiber: Fiber): unknown;
  /** Calls `taken` as soon as there is a connection to release, even if it then fails to begin. */
  begin(fiber: Fiber, terms: Terms, taken: (connection: Connection) => void): unknown;
}

export interface Terms extends Beginning {
  /** Whether this is a first attempt that a conflict would make run again, at no cost to its retries. */
  readonly repeatable: boolean;
}

/** A connection in a transaction. It is given one thing to do at a time. */
export interface Connection {
  /** If the fiber is cancelled, it goes on only when the statement has stopped. */
  send(fiber: Fiber, request: Request): unknown;
  /** Runs a statement about a savepoint. */
  command(fiber: Fiber, text: string): unknown;
  /** Gives the connection back if it succeeds. */
  commit(fiber: Fiber): unknown;
  /** Gives the connection back, and cannot fail. Yields true if it has found a conflict. */
  rollback(fiber: Fiber): unknown;
}

/** @internal */
export interface EngineOptions {
  /**
   * How long to wait while no connection comes free, or for SQLite's lock. The default is 3,000. A
   * pool's `connectionTimeoutMillis` takes its place. On
   * SQLite, 20 times this ends a wait in any case.
   */
  readonly waitMs?: number;
  /** Gets the first `SqlUnavailable` after each success. The default writes it to standard error. */
  readonly onOutage?: (error: SqlUnavailable) => void;
}

export const DEFAULT_WAIT_MS = 3_000;

export function checkMs(engine: string, name: string, ms: number): number {
  return inRange(`use ${engine}`, name, ms, 1, LONGEST_TIMER);
}
