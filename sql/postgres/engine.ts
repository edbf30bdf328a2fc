/** PostgreSQL through the user's pool. A client is borrowed for one statement or one transaction. */
import type { Fiber } from "../../runtime/fiber.ts";
import type { Recipe } from "../../runtime/handler.ts";
import { control, fail } from "../../runtime/instruction.ts";
import { database } from "../database.ts";
import { checkMs, DEFAULT_WAIT_MS, type Engine, type EngineOptions } from "../engine.ts";
import type { Client, Fault, PostgresPool } from "./driver.ts";
import { outage } from "./errors.ts";
import { type Limits, Loan, suspend } from "./loan.ts";
import { Watchdog } from "./watchdog.ts";

/** @internal */
export interface PostgresOptions extends EngineOptions {
  /** How long a statement may run, except in a migration. The default is 30,000. */
  readonly statementMs?: number;
}

/** The number is "typelang" in ASCII. The lock is released when the transaction ends. */
const EXCLUSIVELY = "select pg_advisory_xact_lock(8392862961511984743);";

const watchdogs = new WeakMap<PostgresPool, Map<number, Watchdog>>();

/** Listens to a pool once, however many handlers are made of it. */
function watchdogOf(pool: PostgresPool, ms: number): Watchdog {
  const known = watchdogs.get(pool) ?? new Map<number, Watchdog>();
  if (known.size === 0) {
    watchdogs.set(pool, known);
    // The pool has already dropped the client. An event with no listener would end the process.
    pool.on("error", () => {});
    pool.on("remove", () => known.forEach((each) => each.rest()));
  }
  if (!known.has(ms)) known.set(ms, new Watchdog(ms));
  return known.get(ms)!;
}

function borrow(
  fiber: Fiber,
  pool: PostgresPool,
  limits: Limits,
  taken: (loan: Loan) => void,
): unknown {
  let waiting = true;
  const end = (next?: unknown) => {
    waiting = false;
    resume(next);
  };
  // With a callback, the client has a listener for its errors from the moment it is lent.
  const connect = pool.connect as (
    done: (fault: Fault | undefined, client: Client) => void,
  ) => void;
  const [parked, resume] = suspend(fiber, () => queueMicrotask(() => waiting && end()));
  // The pool would set a timer even when it has a client to spare.
  const { options, options: { connectionTimeoutMillis } } = pool;
  if (pool.idleCount > pool.waitingCount && !pool.ending) options.connectionTimeoutMillis = 0;
  connect.call(pool, (fault, client) => {
    if (!waiting) return client?.release(false);
    if (fault) return end(fail(outage(fault)));
    taken(Loan.of(pool, client, limits));
    end();
  });
  options.connectionTimeoutMillis = connectionTimeoutMillis;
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
  // Only the pool can take a waiter off its queue, or free the place of a connection that hangs.
  pool.options.connectionTimeoutMillis = checkMs("PostgreSQL", "waitMs", waitMs);
  const limits = { waitMs, watchdog: watchdogOf(pool, statementMs) };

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
      const own = migration ? { waitMs, watchdog: undefined } : limits;
      return borrow(fiber, pool, own, (borrowed) => taken(loan = borrowed));
    },
  };
  return database(engine, options);
}
