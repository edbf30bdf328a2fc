/** A client on loan from the pool. It goes back only if nothing can reach its next user. */
import { control, fail, type Fiber } from "../../../runtime/kernel.ts";
import type { Connection, Request } from "../engine.ts";
import { unavailable } from "../errors.ts";
import { requestCancel } from "./cancel.ts";
import { queriesOf, toAnswer, toPostgres } from "./columns.ts";
import type { Answer, Client, Fault, PostgresPool } from "./driver.ts";
import { isLost, outage, toSqlError } from "./errors.ts";
import type { Line } from "./line.ts";
import type { Watchdog } from "./watchdog.ts";

/** Most statements end sooner than a cancel request would arrive, and keep their connection. */
const GRACE_MS = 10;
/** The server ignores a request that comes before the statement has started, so it is repeated. */
const REPEAT_MS = 100;

export interface Limits {
  readonly waitMs: number;
  readonly line: Line;
  /** Undefined in a migration. */
  readonly watchdog: Watchdog | undefined;
}

/**
 * Parks `fiber` until the function that is returned gets its next step. Virtual time stands still
 * meanwhile, and an observer is told that something outside the process is waited for.
 */
export function suspend(fiber: Fiber, stop: () => void): [unknown, (next: unknown) => void] {
  const seen = fiber.observer && Promise.withResolvers<void>();
  fiber.scheduler.working++;
  const resume = (next: unknown) => {
    fiber.scheduler.working--;
    fiber.scheduler.refuel();
    seen?.resolve();
    fiber.resume(next);
  };
  return [fiber.park(stop, seen?.promise), resume];
}

const loans = new WeakMap<Client, Loan>();

/** There is one for each client, which serves each time that the client is lent. */
export class Loan implements Connection {
  /** Why the connection is gone. */
  #lost: Fault | undefined;
  /** A cancel request names the connection and not the statement, so no one else may have it after one. */
  #cancelled = false;
  #limits!: Limits;
  readonly #toQuery: ReturnType<typeof queriesOf>;

  private constructor(private readonly pool: PostgresPool, private readonly client: Client) {
    this.#toQuery = queriesOf(client);
    // With no listener, a connection that breaks between statements would end the process.
    client.on("error", (fault) => this.#lost ??= fault);
  }

  static of(pool: PostgresPool, client: Client, limits: Limits): Loan {
    let loan = loans.get(client);
    if (loan === undefined) loans.set(client, loan = new Loan(pool, client));
    loan.#limits = limits;
    return loan;
  }

  giveBack(): void {
    if (this.#lost !== undefined || this.#cancelled) this.client.release(true);
    else this.#limits.line.giveBack(this.client);
  }

  send(fiber: Fiber, request: Request, commits = false): unknown {
    const values = request.statement.values.map(toPostgres);
    const query = this.#toQuery(request);
    return this.#query(fiber, query, values, commits, (answer) => toAnswer(answer, request));
  }

  command(fiber: Fiber, text: string): unknown {
    return this.#query(fiber, { text }, [], false, () => undefined);
  }

  commit(fiber: Fiber): unknown {
    return this.#query(fiber, { text: "commit" }, [], true, (answer) => {
      // The server answers so, with no error, for a transaction that it has aborted.
      if ((answer as Answer).command === "COMMIT") return this.giveBack();
      throw new Error("Cannot commit: PostgreSQL had aborted the transaction, and rolled it back");
    });
  }

  rollback(fiber: Fiber): unknown {
    // Closing the connection rolls back too.
    const close = () => (this.#lost ??= new Error("the rollback failed"), this.giveBack());
    fiber.stack.push({ resume: () => this.giveBack(), unwind: close });
    return this.command(fiber, "rollback");
  }

  #query(
    fiber: Fiber,
    query: { readonly text: string },
    values: unknown[],
    commits: boolean,
    read: (answer: Answer | Answer[]) => unknown,
  ): unknown {
    if (this.#lost !== undefined) return fail(outage(this.#lost));
    const { pool, client } = this;
    const { text } = query;
    const { waitMs, watchdog } = this.#limits;
    let state: "running" | "stopping" | "over" = "running";
    let late = false;
    /** Set when the server has answered. */
    let next: unknown;
    /** Set while a cancel request is on its way. */
    let abandonCancel: (() => void) | undefined;
    let repeat: ReturnType<typeof setTimeout> | undefined;
    let limit: ReturnType<typeof setTimeout> | undefined;
    const tooSlow = () => (late = true, stop());
    watchdog?.watch(tooSlow);

    const finish = () => {
      if (state === "stopping") fiber.scheduler.shielded--;
      state = "over";
      watchdog?.forget(tooSlow);
      if (limit !== undefined) [limit, repeat].forEach(clearTimeout);
      resume(next);
    };
    const cancel = () => {
      this.#cancelled = true;
      abandonCancel = requestCancel(pool, client, () => {
        abandonCancel = undefined;
        if (next !== undefined) finish();
        else repeat = setTimeout(cancel, REPEAT_MS);
      });
    };
    const giveUp = () => {
      abandonCancel?.();
      this.#lost ??= new Error("it does not answer");
      next ??= fail(outage(this.#lost, commits));
      client.connection.stream.destroy();
      finish();
    };
    const stop = () => {
      if (state !== "running") return;
      state = "stopping";
      // A server that cannot be reached must not hold back a timeout's reply.
      fiber.scheduler.shielded++;
      limit = setTimeout(giveUp, waitMs);
      repeat = setTimeout(cancel, GRACE_MS);
    };

    const [parked, resume] = suspend(fiber, stop);
    client.query(query, values, (fault, answer) => {
      if (state === "over" || next !== undefined) return;
      if (fault && isLost(fault)) this.#lost ??= fault;
      next = control(() => {
        if (!fault) return read(answer);
        if (!late || fault.code !== "57014") return fail(toSqlError(fault, text, commits));
        return fail(unavailable("PostgreSQL", `a statement took over ${watchdog!.ms} ms`));
      });
      // A request that is still on its way could stop this transaction's next statement.
      if (abandonCancel === undefined) finish();
    });
    return parked;
  }
}
