/** Which servers an app has, and closing it when the last of them stops or when it is told to. */
import type { TaskSettings } from "../lifecycle/background.ts";
import type { InFlight } from "../lifecycle/in_flight.ts";
import { checkTimes, Shutdown, type ShutdownOptions, timesOf } from "../lifecycle/shutdown.ts";

/** A server, as its app sees it. */
export interface Listener {
  readonly inFlight: InFlight;
  readonly options: ShutdownOptions;
  /** Stops accepting. Resolves when its connections have closed, or their time is up. */
  stopListening(shutdown: Shutdown): Promise<void>;
  /** Called once, when the shutdown that stopped it has ended. */
  stopped(shutdown: Shutdown): void;
}

export class Lifetime {
  readonly #listeners = new Set<Listener>();
  /** The shutdowns of servers that were not the last, whose requests still use the resources. */
  readonly #leaving = new Set<InFlight>();
  #closing: Promise<Shutdown> | undefined;

  constructor(private readonly app: TaskSettings) {}

  get closing(): boolean {
    return this.#closing !== undefined;
  }

  add(listener: Listener): void {
    this.app.background.servers = this.#listeners.add(listener).size;
  }

  /** Stops one server. The last one closes the app. */
  async remove(listener: Listener): Promise<void> {
    if (!this.#listeners.has(listener)) return void await this.#closing;
    // Requests from `app.fetch` are none of a server's business, unless they would lose resources.
    if (this.#listeners.size === 1) return void await this.#close(listener.options, false);
    this.#listeners.delete(listener);
    this.app.background.servers--;
    this.#leaving.add(listener.inFlight);
    const shutdown = new Shutdown(timesOf(listener.options, listener.inFlight.all));
    await Promise.all([
      listener.stopListening(shutdown),
      shutdown.run([listener.inFlight], undefined),
    ]);
    this.#leaving.delete(listener.inFlight);
    listener.stopped(shutdown);
  }

  /** Stops everything. The app opens again if it is used again. */
  async close(options?: ShutdownOptions): Promise<void> {
    const [first] = this.#listeners;
    const { error } = await this.#close(options ?? first?.options ?? {}, true);
    if (error !== undefined) throw error;
  }

  #close(options: ShutdownOptions, withFetches: boolean): Promise<Shutdown> {
    if (this.#closing !== undefined) return this.#closing;
    const { app } = this;
    checkTimes(options, "close the app");
    const listeners = [...this.#listeners];
    this.#listeners.clear();
    app.background.servers = 0;
    const flights = [...listeners.map(({ inFlight }) => inFlight), ...this.#leaving];
    if (withFetches || app.handlers.resources.names.length > 0) flights.push(app.inFlight);
    const all = [...flights, ...app.background.mounted.map(({ inFlight }) => inFlight)];
    const running = [...all.flatMap(({ all }) => all), ...app.background.tasks];
    const shutdown = new Shutdown(timesOf(options, running));
    const steps = listeners.map((listener) => listener.stopListening(shutdown));
    return this.#closing = Promise.all([...steps, shutdown.run(flights, app)]).then(() => {
      this.#closing = undefined;
      for (const each of [app, ...app.background.mounted]) each.inFlight.draining = false;
      for (const listener of listeners) listener.stopped(shutdown);
      return shutdown;
    });
  }
}
