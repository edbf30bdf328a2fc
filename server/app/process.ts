/** Ending the process after a signal, with an exit code that says whether work was cut off. */
import type { Shutdown } from "../lifecycle/shutdown.ts";

/** The least time that the process gets to end by itself once a shutdown is over. */
const LINGER_MS = 500;

/** Servers that have had a signal and are still stopping. The process waits for the last. */
let stopping = 0;

export class Signals {
  /** Whether anything has asked to be told of the end of the shutdown. */
  awaited = false;
  /** Whether the main module's top level is still running. */
  #loading = true;
  #signalled = false;
  readonly #loaded = () => void (this.#loading = false);
  readonly #onSignal: () => void;

  constructor(stop: () => void) {
    this.#onSignal = () => {
      if (!this.#signalled) stopping++;
      this.#signalled = true;
      stop();
    };
  }

  listen(action: "add" | "remove"): void {
    Deno[`${action}SignalListener`]("SIGINT", this.#onSignal);
    if (Deno.build.os !== "windows") Deno[`${action}SignalListener`]("SIGTERM", this.#onSignal);
    if (action === "add") addEventListener("load", this.#loaded, { once: true });
    else if (!this.#signalled) removeEventListener("load", this.#loaded);
  }

  /** After a signal, ends the process unless it ends by itself first. */
  exit(shutdown: Shutdown, log: (level: "warn" | "error", message: string) => void): void {
    if (!this.#signalled) return;
    if (shutdown.error !== undefined) Deno.exitCode ||= 1;
    const deadlineMs = Math.round(shutdown.times.deadlineMs - shutdown.unusedMs);
    const end = () => {
      const late = `${deadlineMs} ms after the signal`;
      if (this.awaited && this.#loading) {
        log("error", `Cannot shut down cleanly: code that awaits finished is running ${late}`);
        Deno.exitCode ||= 1;
      } else if (this.awaited) {
        log("warn", `Ending the process: a timer, a connection or other work is left ${late}`);
      }
      if (--stopping === 0) Deno.exit();
    };
    const ms = Math.max(this.awaited ? shutdown.left(deadlineMs) : 0, LINGER_MS);
    Deno.unrefTimer(setTimeout(end, ms));
  }
}
