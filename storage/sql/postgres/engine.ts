/** PostgreSQL through the user's pool. A client is borrowed for one statement or one transaction. */
import { chain, control, fail, type Fiber, type Recipe } from "../../../runtime/kernel.ts";
import { database } from "../database.ts";
import {
  checkMs,
  type Connection,
  DEFAULT_WAIT_MS,
  type Engine,
  type EngineOptions,
  type Request,
} from "../engine.ts";
import type { Beginning } from "../operations.ts";
import type { PostgresPool } from "./driver.ts";
import { outage } from "./errors.ts";
import { Line } from "./line.ts";
import { type Lender, Loan } from "./loan.ts";
import { Routines, SURVEY } from "./routines.ts";
import { suspend } from "../suspend.ts";
import { Guard, takeTurn, TRY_LOCK } from "./turn.ts";

/** @internal */
export interface PostgresOptions extends EngineOptions {
  /** How long a statement may run, except in a migration. The default is 30,000. */
  readonly statementMs?: number;
}

/** The number follows the one that migrations lock. The lock is released when the transaction ends. */
const EXCLUSIVELY = "select pg_advisory_xact_lock(8392862961511984744);";

/** What the handlers of one pool share. There is a line for each `waitMs`. */
const shared = new WeakMap<PostgresPool, { lines: Map<number, Line>; routines: Routines }>();

/** Listens to a pool once, however many handlers are made of it. */
function lenderOf(pool: PostgresPool, waitMs: number, statementMs: number): Lender {
  if (!shared.has(pool)) {
    shared.set(pool, { lines: new Map(), routines: new Routines() });
    // The pool has already dropped the client. An event with no listener would end the process.
    pool.on("error", () => {});
    pool.on("remove", () => shared.get(pool)!.lines.forEach((line) => line.rest()));
  }
  const { lines, routines } = shared.get(pool)!;
  if (!lines.has(waitMs)) lines.set(waitMs, new Line(pool, waitMs));
  return { pool, line: lines.get(waitMs)!, routines, waitMs, statementMs };
}

class Postgres implements Engine {
  readonly dialect = "postgres";
  readonly immediate = false;
  readonly exclusively = EXCLUSIVELY;
  /** The fibers that are between `lock` and `unlock`. */
  readonly #guards = new Map<Fiber, Guard>();

  constructor(private readonly lender: Lender) {}

  alone(fiber: Fiber, request: Request): unknown {
    return this.#briefly(fiber, (loan) => loan.alone(fiber, request));
  }

  begin(fiber: Fiber, beginning: Beginning, taken: (connection: Connection) => void): unknown {
    if (beginning.migration) return takeTurn(() => this.#tryToMigrate(fiber, taken));
    let loan: Loan;
    fiber.stack.push(() => loan.begin(fiber, beginning.isolation));
    return this.#borrow(fiber, false, (borrowed) => taken(loan = borrowed));
  }

  lock(fiber: Fiber): unknown {
    fiber.stack.push(() => this.#guards.get(fiber)!.take(fiber));
    return this.#briefly(fiber, ({ client }) => {
      this.#guards.set(fiber, new Guard(this.lender.pool, client, this.lender.waitMs));
    });
  }

  unlock(fiber: Fiber): void {
    this.#guards.get(fiber)?.close();
    this.#guards.delete(fiber);
  }

  /** Keeps the connection only if it gets the lock, since the lock's holder may need one. */
  #tryToMigrate(fiber: Fiber, taken: (connection: Connection) => void): unknown {
    let loan: Loan | undefined;
    const handOver = (outcome: unknown) => {
      if (loan !== undefined) taken(loan);
      return outcome;
    };
    const retreat = () => chain(control(() => loan!.rollback(fiber)), () => false);
    fiber.stack.push(
      { resume: (locked) => locked ? handOver(true) : retreat(), unwind: handOver },
      () => loan!.value(fiber, TRY_LOCK),
      () => loan!.begin(fiber, "read committed"),
    );
    return this.#borrow(fiber, true, (borrowed) => loan = borrowed);
  }

  /** Borrows a client for as long as `use` runs. */
  #briefly(fiber: Fiber, use: (loan: Loan) => unknown): unknown {
    let loan: Loan | undefined;
    fiber.atEnd(() => loan?.giveBack());
    fiber.stack.push(() => use(loan!));
    return this.#borrow(fiber, false, (taken) => loan = taken);
  }

  #borrow(fiber: Fiber, migration: boolean, taken: (loan: Loan) => void): unknown {
    const { line, routines } = this.lender;
    const unlimited = migration || this.#guards.size > 0 &&
        this.#guards.keys().some(({ scheduler }) => scheduler === fiber.scheduler);
    const lender = unlimited ? { ...this.lender, statementMs: Infinity } : this.lender;
    const leave = () => queueMicrotask(() => line.leave(place) && resume(undefined));
    const [parked, resume] = suspend(fiber, leave);
    const place = line.join((fault, client) => {
      if (client === undefined) return resume(fail(outage(fault!)));
      const loan = Loan.of(client, lender);
      taken(loan);
      if (!routines.isStale) return resume(undefined);
      resume(chain(control(() => loan.value(fiber, SURVEY)), routines.expect()));
    });
    return parked;
  }
}

export function postgres(pool: PostgresPool, options: PostgresOptions = {}): Recipe {
  if (typeof pool?.connect !== "function" || typeof pool.options !== "object") {
    throw new TypeError("Cannot use PostgreSQL: give a Pool of the pg package, and not a Client");
  }
  const {
    waitMs = pool.options.connectionTimeoutMillis || DEFAULT_WAIT_MS,
    statementMs = 30_000,
  } = options;
  if (statementMs !== Infinity) checkMs("PostgreSQL", "statementMs", statementMs);
  checkMs("PostgreSQL", "waitMs", waitMs);
  return database(new Postgres(lenderOf(pool, waitMs, statementMs)), options);
}
