/**
 * Keeps the branches of a replay in their recorded order. Each waits for its turn, and when the one
 * whose turn it is never comes, because the code has changed, the earliest of the others goes.
 */
import type { Fiber } from "../../../runtime/kernel.ts";
import { nextTurn } from "../../../runtime/support.ts";

/** How long to leave a fiber that waits for what is no promise, such as the reader of its stream. */
const GRACE_MS = 50;

/**
 * `"at once"` goes on without a pause if the turn has come, and `"in order"` first lets whatever
 * can run do so. `"last resort"` expects to be cancelled, and goes only if nothing else can happen.
 */
type Manner = "at once" | "in order" | "last resort";

/** What, outside the replay, a fiber is waiting for. */
export type Busy = "promise" | "other" | undefined;

interface Waiter {
  readonly fiber: Fiber;
  readonly turn: number;
  readonly manner: Manner;
}

export class Turns {
  /** The first turn that has not been taken. */
  #current = 0;
  readonly #taken = new Set<number>();
  /** Latest first. */
  readonly #waiting: Waiter[] = [];
  /** Counts what happens, so that a look that was put off can tell that it is out of date. */
  #changes = 0;
  #looking = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly busy: () => Busy) {}

  get idle(): boolean {
    return this.#waiting.length === 0;
  }

  take(turn: number | undefined): void {
    if (turn !== undefined && turn >= this.#current) this.#taken.add(turn);
    while (this.#taken.delete(this.#current)) this.#current++;
    this.changed();
  }

  /** Call this from a `control`: it goes on with `next` at `turn`, unless it is cancelled first. */
  wait(fiber: Fiber, turn: number, manner: Manner, next: () => unknown): unknown {
    if (manner === "at once" && turn <= this.#current) return next();
    const waiter = { fiber, turn, manner };
    const waiting = this.#waiting;
    waiting.splice(waiting.findLastIndex((each) => each.turn > turn) + 1, 0, waiter);
    fiber.stack.push(next);
    return fiber.park(() => {
      waiting.splice(waiting.lastIndexOf(waiter), 1);
      fiber.resume(undefined);
    });
  }

  /** Looks for a fiber to release once all that can run has. */
  changed(): void {
    this.#changes++;
    clearTimeout(this.#timer);
    if (this.#looking) return;
    this.#looking = true;
    queueMicrotask(() => {
      this.#looking = false;
      this.#look();
    });
  }

  #look(): void {
    const first = this.#waiting.at(-1);
    if (first === undefined) return;
    if (first.fiber.scheduler.paused > 0) return nextTurn(() => this.changed());
    if (first.turn <= this.#current && first.manner !== "last resort") return this.#release();
    const busy = this.busy();
    const changes = this.#changes;
    const release = () => changes === this.#changes && this.#release();
    if (busy === undefined) nextTurn(release);
    else if (busy === "other") this.#timer = setTimeout(release, GRACE_MS);
  }

  #release(): void {
    const { fiber, turn } = this.#waiting.pop()!;
    if (turn < Infinity) this.#current = Math.max(this.#current, turn);
    this.changed();
    fiber.resume(undefined);
  }
}
