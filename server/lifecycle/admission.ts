/** Who may run when there is not room for all: the counting behind `overload`. */
import { control, type Scheduler } from "../../runtime/kernel.ts";
import type { Program } from "../../runtime/mod.ts";
import {
  countInRange,
  LONGEST_TIMER,
  nextTurn,
  Permits,
  type Ticket,
} from "../../runtime/support.ts";
import { Budget, DEFAULT_BUDGET_BYTES } from "../request/body/budget.ts";
import type { Exchange } from "../request/exchange.ts";
import { Ending } from "./ending.ts";

/** A request that asks to be let in. */
export interface Arrival {
  /** The same each time that one request asks. */
  readonly identity: object;
  /** The most that its body can come to. */
  readonly bodyBytes: number;
  /** Whether it came through a socket, and not from `app.fetch`. */
  readonly connected: boolean;
  readonly clock: Pick<Scheduler, "now" | "after">;
  /** Counts its body in `budget`, in place of the app's. */
  countIn(budget: Budget): void;
  /** `leave` is called, perhaps twice, when it is over or has become an event stream or a socket. */
  onLeave(leave: () => void): void;
}

export const arrival: Program<Arrival> = control((fiber): Arrival => {
  const ending = Ending.of(fiber);
  return {
    identity: ending,
    bodyBytes: mostBytes(ending.exchange),
    connected: ending.exchange.connection !== undefined,
    clock: fiber.scheduler,
    countIn(budget) {
      ending.exchange.body.budget = budget;
    },
    onLeave: (leave) =>
      ending.addWatcher({ sent: () => void (ending.endless && leave()), closed: leave }),
  };
});

function mostBytes({ method, headers, request, body }: Exchange): number {
  if (method === "GET" || method === "HEAD") return 0;
  const { bodyBytes } = body.limits;
  const length = headers.get("transfer-encoding") === null ? headers.get("content-length") : null;
  if (length === null || !/^\d+$/.test(length)) return request.body === null ? 0 : bodyBytes;
  // A body that announces more than the route takes is refused unread.
  return Number(length) > bodyBytes ? 0 : Number(length);
}

interface Limits {
  readonly maxRequests: number;
  readonly maxBodyBytes: number | undefined;
  readonly maxQueue: number;
  readonly maxWaitMs: number;
}

export class Admission {
  readonly #requests: Permits;
  readonly #bytes: Permits;
  /** Stands in for the app's budget, where `maxBodyBytes` allows more than that does. */
  readonly #budget: Budget | undefined;
  /** A request keeps its place when a middleware runs it again. */
  readonly #admitted = new WeakSet<object>();
  #waiting = 0;
  /** When the first request of this turn of the event loop came. */
  #turnBegan: number | undefined;

  constructor(private readonly limits: Limits) {
    for (const [name, value] of Object.entries(limits)) {
      if (value === undefined) continue;
      countInRange(
        "set up overload",
        name,
        value,
        name === "maxQueue" ? 0 : 1,
        Number.MAX_SAFE_INTEGER,
      );
    }
    this.#requests = new Permits(limits.maxRequests);
    const { maxBodyBytes = Infinity } = limits;
    this.#bytes = new Permits(maxBodyBytes);
    const raises = maxBodyBytes > DEFAULT_BUDGET_BYTES && maxBodyBytes < Infinity;
    this.#budget = raises ? new Budget(maxBodyBytes) : undefined;
  }

  /** Whether the request may run, or a promise of that if it has joined the queue. */
  enter(request: Arrival): boolean | Promise<boolean> {
    const { identity, bodyBytes, connected, clock, onLeave } = request;
    if (this.#budget !== undefined) request.countIn(this.#budget);
    if (this.#admitted.has(identity)) return true;
    const { maxBodyBytes = Infinity, maxQueue, maxWaitMs } = this.limits;
    const deadline = (connected ? this.#since() : clock.now()) + maxWaitMs;
    if (clock.now() > deadline) return false;

    // Bytes come first, so that bodies that wait keep no place from requests that have none.
    const bytes = this.#bytes.take(Math.min(bodyBytes, maxBodyBytes));
    let place: Ticket | undefined = bytes.granted ? undefined : this.#requests.take();
    let left = false;
    let decide: ((admitted: boolean) => void) | undefined;
    const leave = () => {
      left = true;
      bytes.release();
      place?.release();
      decide?.(false);
    };
    onLeave(leave);
    if (place !== undefined && place.granted === undefined) {
      this.#admitted.add(identity);
      return true;
    }
    if (this.#waiting >= maxQueue) {
      leave();
      return false;
    }

    this.#waiting++;
    return new Promise((resolve) => {
      const clear = clock.after(Math.min(deadline - clock.now(), LONGEST_TIMER), leave);
      decide = (admitted) => {
        decide = undefined;
        this.#waiting--;
        clear();
        if (admitted) this.#admitted.add(identity);
        resolve(admitted);
      };
      Promise.resolve(bytes.granted)
        .then(() => left ? undefined : (place ??= this.#requests.take()).granted)
        // A busy process runs its timers late.
        .then(() => clock.now() > deadline ? leave() : decide?.(true));
    });
  }

  /**
   * Routes that compute without waiting are never in flight together: their queue is in the sockets.
   * Requests that are read in one turn of the event loop have been in it since that turn began.
   */
  #since(): number {
    if (this.#turnBegan === undefined) nextTurn(() => this.#turnBegan = undefined);
    return this.#turnBegan ??= performance.now();
  }
}
