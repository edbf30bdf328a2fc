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

/** Most statements end sooner than a cancel request would arrive, and keep their connection. */
const GRACE_MS = 10;
/** The server ignores a request that comes before the statement has started, so it is repeated. */
const REPEAT_MS = 100;
const QUERY_CANCELED = "57014";

export interface Limits {
  readonly waitMs: number;
  readonly statementMs: number;
}

export interface Trip {
  readonly statement: Statement;
  /** What it does if it succeeds: it commits, it only rolls back, or neither. */
  readonly effect?: "commits" | "undoes" | undefined;
  readonly commit?: Request["commit"];
  send(done: Done): void;
  /** Returns what the fiber runs next. */
  read(answers: Answer[]): unknown;
}

type Timer = ReturnType<typeof setTimeout> | undefined;

/** It has one trip at a time. */
export class Link {
  /** Why the connection is gone. */
  lost: Fault | undefined;
  /** A cancel request names the connection and not the statement, so no one else may have it after one. */
  cancelled = false;
  limits!: Limits;
  /** Set while a cancel request is on its way. */
  #abandonCancel: (() => void) | undefined;
  /** These two are set until the trip is over. */
  #trip: Trip | undefined;
  #resume: ((next: unknown) => void) | undefined;
  #sent = false;
  /** Why the trip is being stopped, if it is. */
  #stopping: "asked" | "late" | undefined;
  #repeat: Timer;
  #limit: Timer;
  /** When the trip's time is up. To set a timer for each is costly, so one is left to run out. */
  #due = Infinity;
  #watch: Timer;
  #watchEnds = Infinity;

  constructor(private readonly pool: PostgresPool, private readonly client: Client) {
    // With no listener, a connection that breaks between statements would end the process.
    client.on("error", (fault) => this.lost ??= fault);
    client.on("end", () => clearTimeout(this.#watch));
  }

  /** Gives up a cancel request that is unanswered. The connection must then be closed. */
  abandon(): void {
    this.#abandonCancel?.();
    this.#abandonCancel = undefined;
  }

  run(fiber: Fiber, trip: Trip): unknown {
    if (this.lost !== undefined) return fail(outage(this.lost));
    this.#trip = trip;
    this.#sent = false;
    this.#stopping = undefined;
    // A cancel request that is still on its way could stop this statement, so it waits. A rollback
    // does not, since it frees locks and can be repeated.
    if (this.#abandonCancel === undefined || trip.effect === "undoes") this.#send(trip);
    else this.#limit = setTimeout(this.#giveUp, this.limits.waitMs);
    this.#due = performance.now() + this.limits.statementMs;
    if (this.#due < this.#watchEnds) this.#watchUntilDue();
    const [parked, resume] = suspend(fiber, this.#stop);
    this.#resume = resume;
    return parked;
  }

  #send(trip: Trip): void {
    this.#sent = true;
    trip.commit?.began(() => this.#trip === trip && this.#stop());
    trip.send(this.#answered);
  }

  readonly #answered: Done = (fault, answer) => {
    const trip = this.#trip;
    if (trip === undefined) return;
    if (!fault) {
      return this.#finish(control(() => trip.read(Array.isArray(answer) ? answer : [answer])));
    }
    if (isLost(fault)) this.lost ??= fault;
    const stopped = fault.code === QUERY_CANCELED;
    // The cancel request was meant for the statement before.
    if (stopped && trip.effect === "undoes" && !this.#stopping) return trip.send(this.#answered);
    if (stopped && this.#stopping === "late") {
      const reason = `a statement took over ${this.limits.statementMs} ms`;
      return this.#finish(fail(unavailable("PostgreSQL", reason)));
    }
    this.#finish(control(() => fail(toSqlError(fault, trip.statement, trip.effect === "commits"))));
  };

  #finish(next: unknown): void {
    const resume = this.#resume!;
    this.#trip = this.#resume = undefined;
    this.#due = Infinity;
    if (this.#limit !== undefined) {
      clearTimeout(this.#limit);
      clearTimeout(this.#repeat);
      this.#limit = undefined;
    }
    resume(next);
  }

  #watchUntilDue(): void {
    clearTimeout(this.#watch);
    this.#watchEnds = this.#due;
    this.#watch = setTimeout(() => this.#checkTime(), this.#due - performance.now());
    // The client's socket keeps the process running for as long as this matters.
    Deno.unrefTimer(Number(this.#watch));
  }

  #checkTime(): void {
    this.#watchEnds = Infinity;
    if (this.#due === Infinity) return;
    if (this.#due > performance.now()) return this.#watchUntilDue();
    this.#stop();
    this.#stopping = "late";
  }

  readonly #stop = (): void => {
    if (this.#stopping) return;
    this.#stopping = "asked";
    this.#limit ??= setTimeout(this.#giveUp, this.limits.waitMs);
    if (this.#sent) this.#cancelIn(GRACE_MS);
  };

  readonly #giveUp = (): void => {
    this.abandon();
    this.lost ??= new Error("it does not answer");
    this.client.connection.stream.destroy();
    this.#finish(fail(outage(this.lost, this.#sent && this.#trip!.effect === "commits")));
  };

  #cancelIn(ms: number): void {
    clearTimeout(this.#repeat);
    this.#repeat = setTimeout(() => {
      this.cancelled = true;
      this.#abandonCancel ??= requestCancel(this.pool, this.client, () => this.#delivered());
    }, ms);
  }

  /** The server has passed on a cancel request, which may have been for an earlier trip. */
  #delivered(): void {
    this.#abandonCancel = undefined;
    if (this.#trip === undefined) return;
    if (this.#stopping) this.#cancelIn(this.#sent ? REPEAT_MS : GRACE_MS);
    if (this.#sent) return;
    if (!this.#stopping) this.#limit = void clearTimeout(this.#limit);
    this.#send(this.#trip);
  }
}
