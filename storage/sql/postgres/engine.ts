/** PostgreSQL through the user's pool. A client is borrowed for one statement or one transaction. */
import { control, fail, type Fiber, type Recipe } from "../../../runtime/kernel.ts";
import { database } from "../database.ts";
import { checkMs, DEFAULT_WAIT_MS, type Engine, type EngineOptions } from "../engine.ts";
import type { PostgresPool } from "./driver.ts";
import { outage } from "./errors.ts";
import { Line, type Waiter } from "./line.ts";
import { type Limits, Loan, suspend } from "./loan.ts";
import { Watchdog } from "./watchdog.ts";

/** @internal */
export interface PostgresOptions extends EngineOptions {
  /** How long a statement may run, except in a migration. The default is 30,000. */
  readonly statementMs?: number;
}

/** The number is "typelang" in ASCII. The lock is released when the transaction ends. */
const EXCLUSIVELY = "select pg_advisory_xact_lock(8392862961511984743);";

/** What the handlers of one pool share, by their time limits. */
const shared = new WeakMap<PostgresPool, Map<string, Limits>>();

/** Listens to a pool once, however many handlers are made of it. */
function limitsOf(pool: PostgresPool, waitMs: number, statementMs: number): Limits {
  const known = shared.get(pool) ?? new Map<string, Limits>();
  if (known.size === 0) {
    shared.set(pool, known);
    // The pool has already dropped the client. An event with no listener would end the process.
    pool.on("error", () => {});
    pool.on(
      "remove",
      () => known.forEach((each) => (each.line.waiters.rest(), each.watchdog!.rest())),
    );
  }
  const key = `${waitMs} ${statementMs}`;
  if (!known.has(key)) {
    known.set(key, { waitMs, line: new Line(pool, waitMs), watchdog: new Watchdog(statementMs) });
  }
  return known.get(key)!;
}

function borrow(
  fiber: Fiber,
  pool: PostgresPool,
  limits: Limits,
  taken: (loan: Loan) => void,
): unknown {
  const { line, waitMs } = limits;
  const waiter: Waiter = (fault, client) => {
    if (client !== undefined) return taken(Loan.of(pool, client, limits)), resume(undefined);
    resume(fail(outage(fault ?? new Error(`timeout: no connection came in ${waitMs} ms`))));
  };
  const leave = () => queueMicrotask(() => line.waiters.forget(waiter) && resume(undefined));
  const [parked, resume] = suspend(fiber, leave);
  line.join(waiter);
  return parked;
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
  // Only the pool can free the place of a connection that hangs.
  pool.options.connectionTimeoutMillis = checkMs("PostgreSQL", "waitMs", waitMs);
  const limits = limitsOf(pool, waitMs, statementMs);

  const engine: Engine = {
    dialect: "postgres",
    exclusively: EXCLUSIVELY,
    alone(fiber, request) {
      let loan: Loan | undefined;
      const end = (outcome: unknown) => (loan?.giveBack(), outcome);
      fiber.stack.push(
        { resume: end, unwind: end },
        () => loan!.send(fiber, request, true),
      );
      return control(() => borrow(fiber, pool, limits, (taken) => loan = taken));
    },
    begin(fiber, { isolation, migration }, taken) {
      let loan: Loan;
      const level = isolation === undefined ? "" : ` isolation level ${isolation}`;
      const text = `begin${level};${migration ? EXCLUSIVELY : ""}`;
      fiber.stack.push(() => loan.command(fiber, text));
      const own = migration ? { ...limits, watchdog: undefined } : limits;
      return borrow(fiber, pool, own, (borrowed) => taken(loan = borrowed));
    },
  };
  return database(engine, options);
}
