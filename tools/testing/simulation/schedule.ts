/** A schedule is the ids of a run's moves, in order. As text it is `v1:SEED:ID,ID*COUNT,...`. */
import type { Chooser } from "./run.ts";
import type { Move } from "./stage.ts";

export function writeSchedule(seed: number, ids: readonly string[]): string {
  const parts: string[] = [];
  for (let at = 0, end = 0; at < ids.length; at = end) {
    while (ids[end] === ids[at]) end++;
    parts.push(end - at > 1 ? `${ids[at]}*${end - at}` : ids[at]);
  }
  return `v1:${seed}:${parts.join(",")}`;
}

const SCHEDULE = /^v1:(\d+):((?:[\w./+!]+(?:\*\d{1,5})?(?:,|$))*)$/;

export function readSchedule(text: string): { seed: number; ids: string[] } {
  const [, seed, list] = SCHEDULE.exec(text) ?? [];
  if (seed === undefined) {
    throw new TypeError(`Cannot simulate: no failure printed the schedule ${JSON.stringify(text)}`);
  }
  const ids = list.split(",").filter(Boolean).flatMap((part) => {
    const [id, count = 1] = part.split("*");
    return Array<string>(+count).fill(id);
  });
  return { seed: +seed, ids };
}

/**
 * Takes the earliest of `ids` that can be taken, so a schedule still means something after it has
 * been cut, or the code has changed. Beyond them it injects no fault, and switches only when it must.
 */
export function following(ids: readonly string[]): Chooser {
  const left = [...ids];
  let last: Move | undefined;
  return (moves) => {
    const at = left.findIndex((id) => moves.some((move) => move.id === id));
    const [id] = at < 0 ? [] : left.splice(at, 1);
    const move = moves.find((move) => move.id === id) ??
      moves.find(({ fault, thread }) => !fault && thread === last?.thread) ??
      moves.find(({ fault, actor }) => !fault && actor === last?.actor) ?? moves[0];
    if (move.id !== "t") last = move;
    return move;
  };
}
