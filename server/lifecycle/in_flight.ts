/** The requests that outlast their first synchronous run: whom to cancel, and whom to wait for. */
import { SINCE_DENO_2_9 } from "../request/deno_version.ts";
import type { Exchange } from "../request/exchange.ts";
import { wasUpgraded } from "../reply/upgrade.ts";

/** How often waiting requests are looked at. One is watched from the second time that it is seen. */
const SWEEP_MS = 25;

/** Before 2.9, Deno does not tell a late subscriber that the client has already left. */
const CAN_SUBSCRIBE_LATE = SINCE_DENO_2_9;

const CLIENT_LEFT = new DOMException("The client has left", "AbortError");

export const SHUTTING_DOWN = new DOMException("The server is shutting down", "AbortError");

export class InFlight {
  /** Each knows its place. A `Map` under this churn keeps finished requests alive for a while. */
  readonly #open: Exchange[] = [];
  readonly #idle: (() => void)[] = [];
  #sweeping = false;
  /** Set during shutdown. */
  draining = false;

  /**
   * Tracks a request whose program has suspended. Touching `request.signal` costs more than most
   * requests do, so over a real connection that waits until the request proves slow.
   */
  suspended(exchange: Exchange): void {
    if (exchange.connection === undefined || !CAN_SUBSCRIBE_LATE) return this.#watch(exchange);
    this.#track(exchange, 0);
    if (!this.#sweeping) this.#sweepSoon();
  }

  /** Tracks a request whose response is on its way. Its body now tells when the client leaves. */
  streaming(exchange: Exchange): void {
    this.#unwatch(exchange);
    this.#track(exchange, () => {});
    if (this.draining && exchange.endless) queueMicrotask(() => exchange.stop?.(SHUTTING_DOWN));
  }

  closed(exchange: Exchange): void {
    this.#unwatch(exchange);
    if (exchange.watch === undefined) return;
    exchange.watch = undefined;
    const last = this.#open.pop()!;
    if (last !== exchange) this.#open[last.place = exchange.place] = last;
    if (this.#open.length === 0 && this.#idle.length > 0) {
      for (const resolve of this.#idle.splice(0)) resolve();
    }
  }

  some(chosen: (exchange: Exchange) => boolean): boolean {
    return this.#open.some(chosen);
  }

  /** Stops the requests for which `chosen` holds. */
  stop(chosen: (exchange: Exchange) => boolean): void {
    for (const exchange of [...this.#open]) {
      if (chosen(exchange)) exchange.stop?.(SHUTTING_DOWN);
    }
  }

  /** Resolves when no scope is open. */
  idle(): Promise<void> {
    return new Promise((resolve) => this.#open.length === 0 ? resolve() : this.#idle.push(resolve));
  }

  #track(exchange: Exchange, watch: Exchange["watch"]): void {
    if (exchange.watch === undefined) exchange.place = this.#open.push(exchange) - 1;
    exchange.watch = watch;
  }

  #watch(exchange: Exchange): void {
    const { signal } = exchange.request;
    const reason = () => exchange.connection ? CLIENT_LEFT : signal.reason;
    // An upgrade aborts the signal too, just before it can be told from a client that has left.
    const cancel = () =>
      queueMicrotask(() => wasUpgraded(exchange.request) || exchange.stop?.(reason()));
    this.#track(exchange, () => signal.removeEventListener("abort", cancel));
    if (signal.aborted) cancel();
    else signal.addEventListener("abort", cancel);
  }

  #unwatch(exchange: Exchange): void {
    if (typeof exchange.watch === "function") exchange.watch();
  }

  #sweepSoon(): void {
    this.#sweeping = true;
    Deno.unrefTimer(setTimeout(() => {
      this.#sweeping = false;
      for (const exchange of [...this.#open]) {
        const seen = exchange.watch;
        if (seen === 1) this.#watch(exchange);
        if (seen !== 0) continue;
        exchange.watch = 1;
        if (!this.#sweeping) this.#sweepSoon();
      }
    }, SWEEP_MS));
  }
}
