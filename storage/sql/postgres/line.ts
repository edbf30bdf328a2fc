/**
 * Those who wait for one of a pool's clients, first come first served. The pool has a queue too,
 * but it sets two timers each time that a client passes through it.
 */
import type { Client, Fault, PostgresPool } from "./driver.ts";
import { Watchdog } from "./watchdog.ts";

/** Gets a client, or the fault of an attempt to connect, or neither when its time is up. */
export type Waiter = (fault?: Fault, client?: Client) => void;

export class Line {
  readonly waiters: Watchdog<Waiter>;
  /** The clients that the pool has yet to give. They are not asked for any one waiter. */
  #asked = 0;
  #asking = false;

  constructor(private readonly pool: PostgresPool, waitMs: number) {
    this.waiters = new Watchdog(waitMs);
  }

  join(waiter: Waiter): void {
    this.waiters.watch(waiter);
    this.#ask();
  }

  /** Hands a sound client to the next in line, if the pool need not see it, or else to the pool. */
  giveBack(client: Client): void {
    const { pool } = this;
    const wanted = pool.ending || pool.waitingCount > this.#asked || countsLoans(pool);
    const next = wanted ? undefined : this.waiters.takeFirst();
    if (next !== undefined) return next(undefined, client);
    client.release(false);
    this.#ask();
  }

  #ask(): void {
    if (this.#asking) return;
    this.#asking = true;
    const { pool, waiters } = this;
    // A pool that has ended refuses at once, and never answers what it was asked before.
    while (waiters.size > (pool.ending ? 0 : this.#asked)) {
      if (this.#asked >= pool.options.max && !pool.ending) break;
      this.#connect();
    }
    this.#asking = false;
  }

  #connect(): void {
    const { pool, pool: { options } } = this;
    const began = performance.now();
    // With a callback, the client has a listener for its errors from the moment it is lent.
    const connect = pool.connect as (done: Waiter) => void;
    const { connectionTimeoutMillis } = options;
    // A new connection needs the pool's time limit. A place in its queue does not.
    if (pool.idleCount > 0 || pool.totalCount >= options.max) options.connectionTimeoutMillis = 0;
    this.#asked++;
    connect.call(pool, (fault, client) => {
      this.#asked--;
      // Whoever came after a failed attempt began gets an attempt of their own.
      const next = this.waiters.takeFirst(fault ? began : Infinity);
      if (fault) this.waiters.rest();
      if (next !== undefined) next(fault, client);
      else client?.release(false);
      this.#ask();
    });
    options.connectionTimeoutMillis = connectionTimeoutMillis;
  }
}

/** Whether the pool's owner has asked for something that it does as a client comes or goes. */
function countsLoans(pool: PostgresPool): boolean {
  const { maxUses = Infinity, maxLifetimeSeconds = 0 } = pool.options;
  return maxUses < Infinity || maxLifetimeSeconds > 0 ||
    pool.listenerCount("acquire") + pool.listenerCount("release") > 0;
}
