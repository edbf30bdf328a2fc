/** Handing a response to whoever asked, and keeping its request listed until that is over. */
import type { Halt } from "../../runtime/kernel.ts";
import { answerUpgrade } from "../reply/upgrade.ts";
import type { Exchange } from "../request/exchange.ts";
import { type InFlight, isWatchedLate, type Open } from "./in_flight.ts";
import { wasRaised } from "./verdict.ts";

/** A recorder's view of the end of a request. Neither method may throw. */
export interface Watcher {
  /** The response is about to go. `streamed` says that the request lasts as long as its body. */
  sent(response: Response, streamed: boolean): void;
  /** The request is over. `failure` is the error that it ended in, if one was raised. */
  closed(failure: Halt | undefined): void;
}

/** Its fields have no initializers, with which V8 would look up this constructor for each request. */
export abstract class Delivery implements Open {
  declare readonly exchange: Exchange;
  declare private readonly inFlight: InFlight;
  declare watch: Open["watch"];
  declare place: number;
  declare private watchers: Watcher[] | undefined;
  declare private ifSlow: (() => void)[] | undefined;
  /** The response, until someone waits for it; then the function to hand it to. */
  declare private slot: Response | ((response: Response) => void) | undefined;
  /** The response that went ahead of the request's cleanup, if one did. */
  declare protected early: Response | undefined;

  constructor(exchange: Exchange, inFlight: InFlight) {
    this.exchange = exchange;
    this.inFlight = inFlight;
    this.watch =
      this.watchers =
      this.ifSlow =
      this.slot =
      this.early =
        undefined;
    this.place = 0;
  }

  abstract readonly endless: boolean;
  abstract readonly finishes: boolean;
  abstract stop(reason: unknown): void;
  abstract disconnected(reason: unknown): void;

  /** The last to be added is told first, so a recorder sees the work that another starts. */
  addWatcher(watcher: Watcher): void {
    (this.watchers ??= []).unshift(watcher);
  }

  /** Whether it is still to be told if it proves slow, so that what only a slow one needs can wait. */
  get seemsQuick(): boolean {
    return typeof this.watch !== "function" && typeof this.slot !== "object" && isWatchedLate(this);
  }

  whenSlow(callback: () => void): void {
    (this.ifSlow ??= []).push(callback);
  }

  provedSlow(): void {
    for (const callback of this.ifSlow?.splice(0) ?? []) callback();
  }

  /** A request that never suspends gets its response without a promise. */
  protected response(): Response | Promise<Response> {
    if (this.slot !== undefined) return this.slot as Response;
    return new Promise((resolve) => {
      this.slot = resolve;
      this.inFlight.suspended(this);
    });
  }

  /** With `goesOn`, shutdown waits for the request until `over` is called. */
  protected deliver(response: Response, streamed: boolean, goesOn: boolean): void {
    if (this.early !== undefined) return;
    this.watchers?.forEach((watcher) => watcher.sent(response, streamed));
    if (goesOn) this.inFlight.answered(this);
    if (this.exchange.mayBeUpgraded) response = answerUpgrade(response, this.exchange) as Response;
    if (typeof this.slot === "function") this.slot(response);
    this.slot = response;
  }

  /** Answers a request that is not over, unless it has been answered. */
  protected deliverEarly(response: Response): void {
    if (typeof this.slot !== "function") return;
    this.exchange.detach();
    this.deliver(response, false, true);
    this.early = response;
  }

  protected over(failure: Halt | undefined): void {
    const raised = failure !== undefined && wasRaised(failure) ? failure : undefined;
    this.watchers?.forEach((watcher) => watcher.closed(raised));
    if (this.watch !== undefined) this.inFlight.closed(this);
  }
}
