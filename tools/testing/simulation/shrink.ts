/** Making a failing schedule short: the fewest faults, then the fewest switches, then steps. */
import { type Decision, MOST_STEPS, type Outcome } from "./run.ts";

/** The runs that shrinking may take, and the steps that they may take together. */
const MOST_RUNS = 400;
const BUDGET_STEPS = 5 * MOST_STEPS;
/** Only a world with slow runs, such as one on real timers, comes to this. */
const BUDGET_MS = 2_500;

const SWITCH = MOST_STEPS + 1;
const FAULT = SWITCH * SWITCH;

type Taken = Decision["taken"];

function costOf(moves: readonly Taken[]): number {
  const actors = moves.filter(({ id }) => id !== "t").map(({ actor }) => actor);
  const switches = actors.filter((actor, at) => at > 0 && actor !== actors[at - 1]).length;
  return moves.filter(({ fault }) => fault).length * FAULT + switches * SWITCH + moves.length;
}

const movesOf = ({ decisions }: Outcome) => decisions.map(({ taken }) => taken);

export const idsOf = (outcome: Outcome): string[] => movesOf(outcome).map(({ id }) => id);

/** `attempt` runs the schedule that begins with these moves. */
export async function shrink(
  failed: Outcome,
  attempt: (ids: readonly string[]) => Promise<Outcome>,
): Promise<Outcome> {
  let [best, cost] = [failed, costOf(movesOf(failed))];
  let [runs, steps] = [0, 0];
  const until = performance.now() + BUDGET_MS;
  const spent = () => runs >= MOST_RUNS || steps >= BUDGET_STEPS || performance.now() > until;
  const tried = async (moves: readonly Taken[]) => {
    const outcome = await attempt(moves.map(({ id }) => id));
    runs++;
    steps += outcome.decisions.length;
    const same = outcome.verdict?.kind === failed.verdict!.kind && !outcome.misjudged;
    if (same && costOf(movesOf(outcome)) < cost) [best, cost] = [outcome, costOf(movesOf(outcome))];
    return outcome;
  };

  // Edits get near quickly, whatever the size of the scenario.
  for (let from: Outcome | undefined; from !== best;) {
    for (const moves of edits(movesOf(from = best))) {
      if (spent()) return best;
      await tried(moves);
      if (best !== from) break;
    }
  }

  // Then every beginning that could still lead to a cheaper schedule is tried, cheapest first.
  const beginnings = [{ moves: [] as Taken[], cost: 0 }];
  while (beginnings.length > 0 && !spent()) {
    const next = beginnings.sort((a, b) => b.cost - a.cost).pop()!;
    if (next.cost >= cost) break;
    const outcome = await tried(next.moves);
    const taken = movesOf(outcome);
    for (let at = next.moves.length; at < Math.min(taken.length, MOST_RUNS); at++) {
      for (const other of outcome.decisions[at].among) {
        if (other === taken[at]) continue;
        const moves = [...taken.slice(0, at), other];
        if (costOf(moves) < cost) beginnings.push({ moves, cost: costOf(moves) });
      }
    }
  }
  return best;
}

/** Schedules with one fault left out, with the end cut off, or with one stretch moved or left out. */
function* edits(moves: readonly Taken[]): Generator<readonly Taken[]> {
  for (const [at, move] of moves.entries()) {
    if (move.fault) yield moves.with(at, { ...move, id: move.thread });
  }
  const stretches: Taken[][] = [];
  for (const move of moves) {
    if (stretches.at(-1)?.[0].actor === move.actor) stretches.at(-1)!.push(move);
    else stretches.push([move]);
  }
  for (let end = 0; end < stretches.length - 1; end++) yield stretches.slice(0, end).flat();
  for (const [at, stretch] of stretches.entries()) {
    const later = stretches.findIndex(([{ actor }], to) => to > at && actor === stretch[0].actor);
    if (later < 0) continue;
    const both = [...stretch, ...stretches[later]];
    yield stretches.with(at, both).with(later, []).flat();
    yield stretches.with(at, []).with(later, both).flat();
  }
}
