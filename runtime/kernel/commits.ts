/**
 * A commit that has begun delivers its result. So the alarm of a timeout waits for the commits that
 * are under way inside it, and no new one begins there until the alarm has rung.
 */
import type { Fiber } from "./fiber.ts";

interface Commit {
  readonly fiber: Fiber;
  /** Asks for it to be given up. It still ends with whatever really happened. */
  readonly stop: (() => void) | undefined;
  /** Its place among those that are under way. */
  at: number;
}

interface Overdue {
  /** The fiber that waits in the timeout. */
  readonly owner: Fiber;
  readonly commits: Set<Commit>;
  /** The alarm, and then those who would begin a commit. */
  readonly waiting: Set<Fiber>;
}

/** One run's commits that are under way, and its timeouts that wait for them. */
export class Commits {
  /** In no order. Most runs have one commit, for which a `Set` is slow to make and to empty. */
  readonly #running: Commit[] = [];
  #overdue: readonly Overdue[] = [];

  /** Notes that `fiber` is committing, until the result is called. */
  begin(fiber: Fiber, stop?: () => void): () => void {
    const running = this.#running;
    const commit = { fiber, stop, at: running.length };
    running.push(commit);
    return () => {
      if (running[commit.at] !== commit) return;
      const last = running.at(-1)!;
      last.at = commit.at;
      running[last.at] = last;
      running.pop();
      for (const overdue of this.#overdue) {
        if (!overdue.commits.delete(commit) || overdue.commits.size > 0) continue;
        // The program first goes on with the result, as far as it can without waiting.
        queueMicrotask(() => this.#ring(overdue));
      }
    };
  }

  /**
   * What the `alarm` of a timeout does when it is due, before it rings. It waits for the commits of
   * the branches beside it. One of their parent's is around the timeout, unless that is the `target`.
   */
  outlast(alarm: Fiber, target?: Fiber): unknown {
    const owner = target ?? alarm.parent!;
    const commits = new Set(
      this.#running.filter(({ fiber }) => fiber === target || isInside(fiber.parent, owner)),
    );
    if (commits.size === 0) return undefined;
    const overdue = { owner, commits, waiting: new Set<Fiber>() };
    this.#overdue = [...this.#overdue, overdue];
    const parked = wait(alarm, overdue);
    for (const { fiber, stop } of [...commits]) if (!isMasked(fiber, owner)) stop?.();
    return parked;
  }

  /** What `fiber` does before a commit: it lets a timeout that is already due go first. */
  giveWay(fiber: Fiber): unknown {
    for (const overdue of this.#overdue) {
      if (!isInside(fiber, overdue.owner)) continue;
      // What a commit does to finish is a part of it.
      if (overdue.commits.values().some((commit) => isInside(fiber, commit.fiber))) continue;
      fiber.stack.push(() => this.giveWay(fiber));
      return wait(fiber, overdue);
    }
  }

  #ring(overdue: Overdue): void {
    this.#overdue = this.#overdue.filter((each) => each !== overdue);
    // The alarm is first, and has cancelled the others before their turn comes.
    for (const fiber of overdue.waiting) fiber.resume(undefined);
  }
}

function wait(fiber: Fiber, { waiting }: Overdue): unknown {
  waiting.add(fiber);
  return fiber.park(() => {
    waiting.delete(fiber);
    fiber.resume(undefined);
  });
}

/** Whether a cancellation of the fibers under `ancestor` would have to wait for `fiber`. */
function isMasked(fiber: Fiber, ancestor: Fiber): boolean {
  let each = fiber;
  while (each !== ancestor && each.masks === 0) each = each.parent!;
  return each !== ancestor;
}

function isInside(fiber: Fiber | undefined, ancestor: Fiber): boolean {
  let each = fiber;
  while (each !== undefined && each !== ancestor) each = each.parent;
  return each !== undefined;
}
