/** The requests that outlast their first synchronous run: whom to cancel, and whom to wait for. */
import { abortReason } from "../../runtime/support.ts";
import { SINCE_DENO_2_9 } from "../request/deno_version.ts";
import type { Exchange } from "../request/exchange.ts";

/** How often waiting requests are looked at. One is watched from the second time that it is seen. */
const SWEEP_MS = 25;

/** Before 2.9, Deno does not tell a late subscriber that the client has already left. */
const CAN_SUBSCRIBE_LATE = SINCE_DENO_2_9;

const clientLeft = abortReason("The client has left");

export const shuttingDown = abortReason("The server is shutting down");

/** A request that is not over. */
export interface Open {
  readonly exchange: Exchange;
  /** Whether its response has no end of its own, so that shutdown must not wait for one. */
  readonly endless: boolean;
  /** Whether it runs to its end when its client leaves. */
  readonly finishes: boolean;
  stop(reason: unknown): void;
  disconnected(reason: unknown): void;
  /** Called when it begins to be watched. */
  provedSlow(): void;
  /** `InFlight`'s: how many sweeps have seen it or how to stop watching it, and where it is listed. */
  watch: number | (() => void) | undefined;
  place: number;
}

/** Whether a request is watched only once it proves slow, which takes two sweeps. */
export function isWatchedLate({ exchange }: Open): boolean {
  return exchange.connection !== undefined && CAN_SUBSCRIBE_LATE;
}

export class InFlight {
  /** Each knows its place. A `Map` under this churn keeps finished requests alive for a while. */
  readonly #all: Open[] = [];
  readonly #idle: (() => void)[] = [];
  #sweeping = false;
  /** Set during shutdown. */
  draining = false;

  /**
   * Tracks a request whose program has suspended. Touching `request.signal` costs more than most
   * requests do, so over a real connection that waits until the request proves slow.
   */
  suspended(open: Open): void {
    if (!isWatchedLate(open)) return this.#watch(open);
    this.#track(open, 0);
    if (!this.#sweeping) this.#sweepSoon();
  }

  /** Tracks a request whose response is on its way. Its body now tells when the client leaves. */
  answered(open: Open): void {
    this.#unwatch(open);
    this.#track(open, () => {});
    if (this.draining && open.endless) queueMicrotask(() => open.stop(shuttingDown()));
  }

  closed(open: Open): void {
    this.#unwatch(open);
    if (open.watch === undefined) return;
    open.watch = undefined;
    const last = this.#all.pop()!;
    if (last !== open) this.#all[last.place = open.place] = last;
    if (this.#all.length === 0 && this.#idle.length > 0) {
      for (const resolve of this.#idle.splice(0)) resolve();
    }
  }

  get all(): readonly Open[] {
    return this.#all;
  }

  /** Stops the requests for which `chosen` holds. */
  stop(chosen: (open: Open) => boolean): void {
    for (const open of [...this.#all]) {
      if (chosen(open)) open.stop(shuttingDown());
    }
  }

  /** Resolves when no scope is open. */
  idle(): Promise<void> {
    return new Promise((resolve) => this.#all.length === 0 ? resolve() : this.#idle.push(resolve));
  }

  #track(open: Open, watch: Open["watch"]): void {
    if (open.watch === undefined) open.place = this.#all.push(open) - 1;
    open.watch = watch;
  }

  #watch(open: Open): void {
    const { signal } = open.exchange.request;
    const reason = () => open.exchange.connection ? clientLeft() : signal.reason;
    // An upgrade aborts the signal too, just before it can be told from a client that has left.
    const cancel = () =>
      queueMicrotask(() => open.exchange.upgraded || open.disconnected(reason()));
    this.#track(open, () => signal.removeEventListener("abort", cancel));
    if (signal.aborted) cancel();
    else signal.addEventListener("abort", cancel);
    open.provedSlow();
  }

  #unwatch(open: Open): void {
    if (typeof open.watch === "function") open.watch();
  }

  #sweepSoon(): void {
    this.#sweeping = true;
    Deno.unrefTimer(setTimeout(() => {
      this.#sweeping = false;
      for (const open of [...this.#all]) {
        const seen = open.watch;
        if (seen === 1) this.#watch(open);
        if (seen !== 0) continue;
        open.watch = 1;
        if (!this.#sweeping) this.#sweepSoon();
      }
    }, SWEEP_MS));
  }
}
