/**
 * A handler's promise that has not settled is either real work, such as a timer or a file, or it is
 * blocked until another request acts, as on a lock. The first must be waited for and the second must
 * not. Nothing shows which it is, so each operation is timed once and the answer is remembered.
 */

declare const process: { nextTick(callback: () => void): void };

/** Resolves when no promise callback is left to run. It is far quicker than a turn of the loop. */
export function flush(): Promise<void> {
  return new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve)));
}

const FIRST_WAIT_MS = 200;
const LONG_WAIT_MS = 1_500;
const SHORT_WAIT_MS = 10;
/** For work that is known to end by itself, such as `Async.compute`. */
const CERTAIN_WAIT_MS = 30_000;

interface Habit {
  /** The longest that it has taken to settle by itself. */
  tookMs?: number;
  blocks?: boolean;
  /** Whether it has stayed blocked through a long wait. */
  confirmed?: boolean;
}

/** What is known of each operation's promises. One simulation's runs share it. */
export type Habits = Map<string, Habit>;

export interface Wait {
  /** The operation, or undefined if it is certain to end. */
  readonly key: string | undefined;
  blocked: boolean;
}

/** The promises of one run. */
export class Promises {
  /** Set when one that was taken to be blocked settled by itself, so that the run proves nothing. */
  misjudged = false;
  readonly #pending = new Set<Wait>();
  #onEnd: ((wait: Wait) => void) | undefined;

  constructor(private readonly habits: Habits) {}

  /** Call the result when the wait is over. */
  begin(key: string | undefined): () => void {
    const wait = { key, blocked: false };
    this.#pending.add(wait);
    return () => void (this.#pending.delete(wait) && this.#onEnd?.(wait));
  }

  /** Waits for one that may be real work. It gives undefined if there is none. */
  forRealWork(): Promise<unknown> | undefined {
    let longest = 0;
    for (const wait of this.#pending) {
      const ms = wait.blocked ? 0 : this.#patience(wait);
      wait.blocked = ms === 0;
      longest = Math.max(longest, ms);
    }
    return longest === 0 ? undefined : this.#wait(longest, { blocks: true });
  }

  /** Before a deadlock is reported, gives the blocked ones a last chance. Yields whether one took it. */
  async lastChance(): Promise<boolean> {
    const sure = this.#pending.values().every((wait) => this.#habit(wait).confirmed);
    return !sure && await this.#wait(LONG_WAIT_MS, { confirmed: true });
  }

  #habit({ key = "" }: Wait): Habit {
    return this.habits.get(key) ?? this.habits.set(key, {}).get(key)!;
  }

  #patience(wait: Wait): number {
    if (wait.key === undefined) return CERTAIN_WAIT_MS;
    const { tookMs, blocks } = this.#habit(wait);
    if (tookMs === undefined) return blocks ? 0 : FIRST_WAIT_MS;
    return 2 * tookMs + (blocks ? SHORT_WAIT_MS : LONG_WAIT_MS);
  }

  /** Yields whether one settled within `ms`. If none did, all have shown the habit `otherwise`. */
  #wait(ms: number, otherwise: Habit): Promise<boolean> {
    const began = performance.now();
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.#onEnd = undefined;
        for (const wait of this.#pending) {
          wait.blocked = true;
          Object.assign(this.#habit(wait), otherwise);
        }
        resolve(false);
      }, ms);
      this.#onEnd = (wait) => {
        this.#onEnd = undefined;
        clearTimeout(timer);
        resolve(true);
        // Real work that is still going may be what released it.
        if (wait.blocked && this.#pending.values().some(({ blocked }) => !blocked)) return;
        const habit = this.#habit(wait);
        habit.tookMs = Math.max(habit.tookMs ?? 0, performance.now() - began);
        if (!wait.blocked) return;
        habit.tookMs += FIRST_WAIT_MS * Number(habit.tookMs > FIRST_WAIT_MS / 4);
        habit.blocks = false;
        this.misjudged = true;
      };
    });
  }
}
