/**
 * Those who wait for one of a pool's clients, first come first served. The pool has a queue too, but
 * nobody can leave it, and its time limit takes a long queue that is moving for an outage.
 */
import type { Client, Fault, PostgresPool } from "./driver.ts";

export interface Place {
  /** Gets a client, or the reason why not. Undefined once it has been called, or the waiter has left. */
  serve: ((fault?: Fault, client?: Client) => void) | undefined;
  readonly since: number;
  next: Place | undefined;
}

/** When each client was first seen to be connecting. */
const connecting = new WeakMap<Client, number>();

export class Line {
  #first: Place | undefined;
  #last: Place | undefined;
  #size = 0;
  /** When a waiter last got a client. */
  #movedAt = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** The clients that the pool has yet to give. They are not asked for any one waiter. */
  #asked = 0;
  #asking = false;
  /** How many clients the pool has given, and not yet got back. */
  #held = 0;
  /** Clients that nobody has, kept until the code that is running has had its chance to ask again. */
  readonly #spare: Client[] = [];

  constructor(private readonly pool: PostgresPool, private readonly waitMs: number) {}

  join(serve: NonNullable<Place["serve"]>): Place {
    const place: Place = { serve, since: performance.now(), next: undefined };
    if (this.#first === undefined) this.#first = place;
    else this.#last!.next = place;
    this.#last = place;
    this.#size++;
    if (this.#spare.length > 0) this.#serve(undefined, this.#spare.pop());
    else {
      if (this.#timer === undefined) this.#setTimer(this.waitMs);
      this.#ask();
    }
    return place;
  }

  /** Says whether it was still waiting. */
  leave(place: Place): boolean {
    if (place.serve === undefined) return false;
    place.serve = undefined;
    this.#size--;
    while (this.#first !== undefined && this.#first.serve === undefined) {
      this.#first = this.#first.next;
    }
    return true;
  }

  /**
   * Hands a sound client to the next in line, if the pool need not see it, or else to the pool.
   * The pool sets and clears a timer for each client that it takes back, which costs a fifth of a
   * statement's CPU time.
   */
  giveBack(client: Client): void {
    const { pool } = this;
    const wanted = pool.ending || pool.waitingCount > this.#asked || watchesLoans(pool);
    if (wanted) this.release(client);
    else if (this.#first !== undefined) this.#serve(undefined, client);
    else if (this.#spare.push(client) === 1) queueMicrotask(this.#releaseSpare);
  }

  /** Gives a client to the pool, which closes it if `destroy` is set. */
  release(client: Client, destroy = false): void {
    this.#held--;
    client.release(destroy);
    this.#ask();
  }

  readonly #releaseSpare = (): void => {
    for (const client of this.#spare.splice(0)) this.release(client);
  };

  /** Clears the timer if nobody waits, so that a pool that has ended leaves none behind. */
  rest(): void {
    if (this.#first === undefined) this.#timer = void clearTimeout(this.#timer);
  }

  #serve(fault?: Fault, client?: Client): void {
    const serve = this.#first!.serve!;
    this.leave(this.#first!);
    if (client === undefined) this.rest();
    else this.#movedAt = performance.now();
    serve(fault, client);
  }

  #ask(): void {
    if (this.#asking) return;
    this.#asking = true;
    const { pool } = this;
    // A pool that has ended refuses at once, and never answers what it was asked before.
    while (this.#size > (pool.ending ? 0 : this.#asked)) {
      // What it holds will come back to it. One request keeps its place among the pool's other users.
      const isEnough = this.#asked > 0 && this.#asked + this.#held >= pool.options.max;
      if (isEnough && !pool.ending) break;
      this.#connect();
    }
    this.#asking = false;
  }

  #connect(): void {
    const { pool } = this;
    const began = performance.now();
    const count = pool.totalCount;
    // With a callback, the client has a listener for its errors from the moment it is lent.
    const connect = pool.connect as (done: Place["serve"]) => void;
    this.#asked++;
    connect.call(pool, (fault, client) => {
      this.#asked--;
      if (!fault) this.#held++;
      const first = this.#first;
      // A failed attempt says nothing to whoever came after it began, or of a line that has moved
      // since: the pool gives up on it while the clients go from one waiter to the next.
      const isTheirs = first !== undefined && Math.max(first.since, this.#movedAt) <= began;
      if (fault ? isTheirs : first !== undefined) this.#serve(fault, client);
      else if (!fault) this.release(client!);
      this.#ask();
    });
    if (pool.totalCount > count) this.#endHungAttempts(began);
  }

  #setTimer(ms: number): void {
    this.#timer = setTimeout(() => this.#refuseLate(), ms);
    // A client's socket keeps the process running for as long as this matters.
    Deno.unrefTimer(Number(this.#timer));
  }

  #refuseLate(): void {
    const { waitMs } = this;
    const now = performance.now();
    const due = ({ since }: Place) => Math.max(since, this.#movedAt) + waitMs;
    this.#endHungAttempts(now);
    while (this.#first !== undefined && due(this.#first) <= now) {
      this.#serve(new Error(`timeout: no connection came in ${waitMs} ms`));
    }
    this.#timer = void clearTimeout(this.#timer);
    if (this.#first !== undefined) this.#setTimer(due(this.#first) - now);
  }

  /**
   * In a pool with no time limit, a connection that never opens would keep its place for ever. The
   * pool has no public way to reach one.
   */
  #endHungAttempts(now: number): void {
    if (this.pool.options.connectionTimeoutMillis) return;
    const { _clients = [] } = this.pool as { _clients?: (Client & { _connecting?: boolean })[] };
    for (const client of _clients.filter((client) => client._connecting)) {
      if (!connecting.has(client)) connecting.set(client, now);
      if (now - connecting.get(client)! >= this.waitMs) client.connection.stream.destroy();
    }
  }
}

/** Whether the pool's owner has asked for something that it does as a client comes or goes. */
function watchesLoans(pool: PostgresPool): boolean {
  const { maxUses = Infinity, maxLifetimeSeconds = 0 } = pool.options;
  return maxUses < Infinity || maxLifetimeSeconds > 0 ||
    pool.listenerCount("acquire") + pool.listenerCount("release") > 0;
}
