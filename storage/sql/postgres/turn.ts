/** The lock by which instances take turns to migrate. It is released when its transaction ends. */
import { chain, control, fail, type Fiber, liveClock } from "../../../runtime/kernel.ts";
import type { Client, Fault, PostgresPool } from "./driver.ts";
import { outage } from "./errors.ts";
import { suspend } from "../suspend.ts";

/** The number is "typelang" in ASCII. */
export const TRY_LOCK = "select pg_try_advisory_xact_lock(8392862961511984743)";
const BEGIN =
  "begin isolation level read committed; set local idle_in_transaction_session_timeout = 0";
const POLL_MS = 25;

/**
 * Repeats `attempt` until it yields true. A statement that waited on the server would deadlock with
 * the holder's `create index concurrently`, which waits for all statements that began before it.
 */
export function takeTurn(attempt: () => unknown): unknown {
  const later = () => chain(control(() => liveClock.sleep(POLL_MS)), () => takeTurn(attempt));
  return chain(control(attempt), (taken: boolean) => taken ? undefined : later());
}

/**
 * Holds the lock for a migration that has no transaction. It has a connection of its own, since the
 * pool may have only one, and a lock of the session would go astray behind PgBouncer.
 */
export class Guard {
  readonly #client: Client;

  constructor(pool: PostgresPool, like: Client, private readonly waitMs: number) {
    this.#client = new (like.constructor as new (options: object) => Client)(pool.options);
    this.#client.on("error", () => {});
  }

  take(fiber: Fiber): unknown {
    const ask = (text: string) =>
      this.#wait(fiber, (done) => {
        this.#client.query({ text, rowMode: "array" }, [], (fault, answer) => {
          done(fault, !fault && [answer].flat()[0].rows[0]?.[0]);
        });
      });
    const attempt = () => {
      // An open transaction would keep one of PgBouncer's connections from the lock's holder.
      const retreat = () => chain(control(() => ask("rollback")), () => false);
      fiber.stack.push((taken: boolean) => taken || retreat(), () => ask(TRY_LOCK));
      return ask(BEGIN);
    };
    fiber.stack.push(() => takeTurn(attempt));
    return this.#wait(fiber, (done) => this.#client.connect((fault) => done(fault)));
  }

  close(): void {
    this.#client.connection.stream.destroy();
  }

  #wait(fiber: Fiber, start: (done: (fault?: Fault | null, value?: unknown) => void) => void) {
    // Closing fails whatever is being waited for.
    const timer = setTimeout(() => this.close(), this.waitMs);
    const [parked, resume] = suspend(fiber, () => this.close());
    start((fault, value) => {
      clearTimeout(timer);
      resume(fault ? fail(outage(fault)) : value);
    });
    return parked;
  }
}
