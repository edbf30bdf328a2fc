/** One client's round trips, each of which can be stopped on the server and has a time limit. */
import { control, fail, type Fiber } from "../../../runtime/kernel.ts";
import type { Request } from "../engine.ts";
import { unavailable } from "../errors.ts";
import type { Statement } from "../operations.ts";
import type { Done } from "./batch.ts";
import { requestCancel } from "./cancel.ts";
import type { Answer, Client, Fault, PostgresPool } from "./driver.ts";
import { isLost, outage, toSqlError } from "./errors.ts";
import { suspend } from "../suspend.ts";
import type { Watchdog } from "./watchdog.ts";

/** Most statements end sooner than a cancel request would arrive, and keep their connection. */
const GRACE_MS = 10;
/** The server ignores a request that comes before the statement has started, so it is repeated. */
const REPEAT_MS = 100;
const QUERY_CANCELED = "57014";

export interface Limits {
  readonly waitMs: number;
  /** Undefined in a migration. */
  readonly watchdog: Watchdog | undefined;
}

export interface Trip {
  readonly statement: Statement;
  /** What it does if it succeeds: it commits, it only rolls back, or neither. */
  readonly effect?: "commits" | "undoes" | undefined;
  readonly began?: Request["began"];
  send(done: Done): void;
  /** Returns what the fiber runs next. */
  read(answers: Answer[]): unknown;
}

export class Link {
  /** Why the connection is gone. */
  lost: Fault | undefined;
  /** A cancel request names the connection and not the statement, so no one else may have it after one. */
  cancelled = false;
  limits!: Limits;
  /** Set while a cancel request is on its way. */
  #abandonCancel: (() => void) | undefined;
  #afterCancel: (() => void) | undefined;

  constructor(private readonly pool: PostgresPool, private readonly client: Client) {
    // With no listener, a connection that breaks between statements would end the process.
    client.on("error", (fault) => this.lost ??= fault);
  }

  /** Gives up a cancel request that is unanswered. The connection must then be closed. */
  abandon(): void {
    this.#abandonCancel?.();
    this.#abandonCancel = undefined;
  }

  run(fiber: Fiber, trip: Trip): unknown {
    if (this.lost !== undefined) return fail(outage(this.lost));
    const { waitMs, watchdog } = this.limits;
    let state: "running" | "stopping" | "over" = "running";
    let sent = false;
    let late = false;
    let repeat: ReturnType<typeof setTimeout> | undefined;
    let limit: ReturnType<typeof setTimeout> | undefined;

    const finish = (next: unknown) => {
      state = "over";
      this.#afterCancel = undefined;
      watchdog?.forget(tooSlow);
      if (limit !== undefined) [limit, repeat].forEach(clearTimeout);
      resume(next);
    };
    const cancel = () => {
      this.#afterCancel = () => repeat = setTimeout(cancel, REPEAT_MS);
      if (this.#abandonCancel === undefined) this.#requestCancel();
    };
    const giveUp = () => {
      this.abandon();
      this.lost ??= new Error("it does not answer");
      this.client.connection.stream.destroy();
      finish(fail(outage(this.lost, sent && trip.effect === "commits")));
    };
    const stop = () => {
      if (state !== "running") return;
      state = "stopping";
      limit ??= setTimeout(giveUp, waitMs);
      if (sent) repeat = setTimeout(cancel, GRACE_MS);
    };
    const tooSlow = () => {
      late = true;
      stop();
    };
    const answered: Done = (fault, answer) => {
      if (state === "over") return;
      if (fault && isLost(fault)) this.lost ??= fault;
      const stopped = fault?.code === QUERY_CANCELED;
      // The cancel request was meant for the statement before.
      if (stopped && trip.effect === "undoes" && state === "running") return trip.send(answered);
      finish(control(() => {
        if (!fault) return trip.read(Array.isArray(answer) ? answer : [answer]);
        if (!late || !stopped) {
          return fail(toSqlError(fault, trip.statement, trip.effect === "commits"));
        }
        return fail(unavailable("PostgreSQL", `a statement took over ${watchdog!.ms} ms`));
      }));
    };
    const send = () => {
      sent = true;
      trip.began?.(stop);
      trip.send(answered);
    };

    // A cancel request that is still on its way could stop this statement, so it waits. A rollback
    // does not, since it frees locks and can be repeated.
    if (this.#abandonCancel === undefined || trip.effect === "undoes") send();
    else {
      limit = setTimeout(giveUp, waitMs);
      this.#afterCancel = () => {
        if (state === "stopping") repeat = setTimeout(cancel, GRACE_MS);
        else limit = void clearTimeout(limit);
        send();
      };
    }
    watchdog?.watch(tooSlow);
    const [parked, resume] = suspend(fiber, stop);
    return parked;
  }

  #requestCancel(): void {
    this.cancelled = true;
    this.#abandonCancel = requestCancel(this.pool, this.client, () => {
      this.#abandonCancel = undefined;
      this.#afterCancel?.();
    });
  }
}
