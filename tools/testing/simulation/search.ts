/**
 * Which schedule to try next. Runs are steered by PCT (Burckhardt and others, "A Randomized Scheduler
 * with Probabilistic Guarantees of Finding Bugs", 2010), and a tree of those that have been tried
 * keeps them from repeating one. So a small scenario is exhausted in as many runs as it has
 * schedules, and a large one is sampled.
 */
import type { Chooser, Outcome } from "./run.ts";
import type { Move } from "./stage.ts";
import type { Note } from "./story.ts";

/** A moment that some run has come to. */
interface Node {
  /** What could happen next, which every later run that comes here must agree with. */
  readonly next: string;
  readonly width: number;
  /** The step that led here, in the run that came first. */
  readonly step: Note | undefined;
  readonly children: (Node | undefined)[];
  /** Whether every schedule that passes here has been tried. */
  done: boolean;
}

/** Two runs that made the same choices and did not go on alike. */
export interface Difference {
  readonly before: string;
  readonly now: string;
  /** The latest step that gave the two runs different answers. */
  readonly cause: readonly [before: Note, now: Note] | undefined;
}

export class Tree {
  readonly #top: Node = { next: "", width: 1, step: undefined, children: [], done: false };

  get exhausted(): boolean {
    return this.#top.done;
  }

  /** Steers one run with `prefer`. With `anew`, it is offered only moves that lead somewhere new. */
  walk(
    prefer: Chooser,
    anew: boolean,
  ): { choose: Chooser; end(outcome: Outcome): Difference | undefined } {
    const path = [this.#top];
    const steps: (Note | undefined)[] = [undefined];
    let index = 0;
    let difference: Difference | undefined;
    const arrive = (next: string, width: number, step: Note | undefined) => {
      const node = path.at(-1)!.children[index] ??= {
        next,
        width,
        step,
        children: [],
        done: false,
      };
      path.push(node);
      steps.push(step);
      if (node.next === next) return node;
      const at = path.findLastIndex(({ step }, at) => step?.answer !== steps[at]?.answer);
      const cause = path[at]?.step && steps[at] && [path[at].step, steps[at]] as const;
      difference = { before: node.next, now: next, cause };
    };
    return {
      choose(moves, latest) {
        let next = "";
        for (const { fault, label } of moves) if (!fault) next += next ? ` or ${label}` : label;
        const node = arrive(next, moves.length, latest);
        if (node === undefined) return undefined;
        const open = anew ? moves.filter((_, at) => !node.children[at]?.done) : moves;
        const move = prefer(open.length > 0 ? open : moves, latest)!;
        index = moves.indexOf(move);
        return move;
      },
      end({ verdict, latest }) {
        const ending = verdict === undefined ? "a pass" : "a failure";
        if (difference === undefined) arrive(ending, 0, latest);
        if (difference !== undefined || !anew) return difference;
        for (const node of path.reverse()) {
          node.done = node.children.filter((child) => child?.done).length >= node.width;
        }
      },
    };
  }
}

/**
 * Gives each fiber a random priority and always moves the highest, except at up to three random
 * steps, where the one that would move drops to the bottom. Every fifth run picks freely instead,
 * which suits bugs that need many switches.
 */
export function randomly(random: () => number, length: number, faults: number): Chooser {
  const pick = <T>(items: readonly T[]) => items[Math.floor(random() * items.length)];
  const someSteps = (count: number) =>
    Array.from({ length: count }, () => Math.floor(random() * length)).sort((a, b) => a - b);
  const changes = pick([0, 1, 1, 2, 3]);
  const [drops, faultsAt] = [someSteps(changes), someSteps(Math.round(random() * 1.5 * faults))];
  const priorities = new Map<string, number>();
  const priority = ({ thread }: Move) =>
    priorities.get(thread) ?? priorities.set(thread, random()).get(thread)!;
  const highest = (moves: readonly Move[]) =>
    moves.reduce((best, move) => priority(move) > priority(best) ? move : best);
  let step = -1;
  return (moves) => {
    step++;
    const [plain, faulty] = [moves.filter((m) => !m.fault), moves.filter((m) => m.fault)];
    if (plain.length === 0 || faulty.length > 0 && faultsAt[0] <= step) {
      faultsAt.shift();
      return pick(faulty);
    }
    if (changes === 0) return pick(plain);
    if (drops.includes(step)) priorities.set(highest(plain).thread, -step);
    return highest(plain);
  };
}
