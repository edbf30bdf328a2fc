/** Enqueuing the ticks of an app's schedules. The queue takes each once, whoever offers it. */
import { gen, type Program } from "../../runtime/mod.ts";
import { type Cron, MINUTE_MS } from "./cron.ts";
import type { Definition } from "./definition.ts";
import { op } from "./operations.ts";
import { NO_INPUT, withNotes } from "./payload.ts";

export function minuteAt(ms: number): number {
  return Math.floor(ms / MINUTE_MS);
}

/** Enqueues the last tick up to `minute`, unless that has been done. */
export function offerTick(name: string, cron: Cron, minute: number): Program<void> {
  const tick = cron.latest(minute);
  return op.tick({ name, text: cron.text }, tick, withNotes(NO_INPUT, { tick }));
}

export class Ticks {
  readonly #crons = new Map<string, Cron>();
  /** The first tick of each job that is not known to have been enqueued. */
  #next: Map<string, number> | undefined;

  constructor(jobs: ReadonlyMap<string, Definition>) {
    for (const [name, { cron }] of jobs) if (cron !== undefined) this.#crons.set(name, cron);
  }

  /** The time until the next tick. One that is overdue could not be stored, and waits for a poll. */
  get nextInMs(): number {
    const waits = [...this.#next?.values() ?? []].map((next) => next * MINUTE_MS - Date.now());
    return Math.min(...waits.map((ms) => ms > -1_000 ? Math.max(ms, 10) : Infinity));
  }

  /** Enqueues the latest tick of each job that has missed any, up to the time `now`. */
  catchUp(now: number): Program<void> {
    return gen(function* (this: Ticks) {
      const crons = this.#crons;
      const minute = minuteAt(now);
      if (this.#next === undefined) {
        const schedules = [...crons].map(([name, { text }]) => ({ name, text }));
        const served = yield* op.schedule(schedules, minute);
        this.#next = new Map(
          served.map(({ name, tick }) => [name, crons.get(name)!.after(Math.abs(tick))]),
        );
      }
      for (const [name, next] of this.#next) {
        if (next > minute) continue;
        yield* offerTick(name, crons.get(name)!, minute);
        this.#next.set(name, crons.get(name)!.after(minute));
      }
    }.bind(this));
  }
}
