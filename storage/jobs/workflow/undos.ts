/**
 * Finding the undos that a run owes. An undo is a function in the body, so the body has to get to its
 * step. If a deploy has put something in the way, a dry pass, which has no effects, goes around that.
 */
import { chain } from "../../../runtime/kernel.ts";
import type { Program } from "../../../runtime/mod.ts";
import type { Request } from "./body.ts";
import { type Entry, Journal } from "./journal.ts";
import { begin, type Plan } from "./plan.ts";
import type { Replay } from "./replay.ts";
import { Stuck } from "./stored.ts";
import type { RunRow } from "./tables.ts";

/** A body that polls in a loop would never come to an end on undefined. */
const MOST_PASSED_OVER = 5_000;

/**
 * What a pass ignores of the entries that came after the step it is looking for. A new step may have
 * failed, or else have yielded what makes the body fail.
 */
const IGNORED: readonly (readonly Entry["kind"][])[] = [
  ["failed", "cancel", "ending"],
  ["failed", "cancel", "ending", "done"],
];

/** Adds to `found` the requests for the steps `owed`, newest first, as far as the body has them. */
export function* findUndos(
  plan: Plan,
  row: RunRow,
  journal: Journal,
  owed: readonly string[],
  found: Map<string, Request>,
): Generator<Program<unknown>, void> {
  const missing = () => owed.filter((id) => !found.has(id));
  for (const ignored of IGNORED) {
    const deciders = new Set<string>();
    for (let goesOn = true; goesOn && missing().length > 0;) {
      const [wanted, known] = [missing(), deciders.size];
      const { position } = journal.places.get(wanted[0])!;
      const copy = new Journal(journal.run, journal.workflow);
      for (const entry of journal.entries) {
        const ignores = entry.position >= position && ignored.includes(entry.kind);
        copy.add(ignores ? { ...entry, kind: "noted", step: "" } : entry);
      }
      const replay = yield* begin(plan, row, copy);
      yield* dryPass(replay, deciders);
      const reached = wanted.filter((id) => replay.body.asked.has(id));
      for (const id of reached) found.set(id, replay.body.asked.get(id)!);
      goesOn = reached.length > 0 || deciders.size > known;
    }
  }
}

/**
 * Runs the body as if each step or wait that has no answer had yielded undefined. To pass one over
 * may cut other branches short, as in a race. Its name joins `deciders`, which the next pass puts off.
 */
function* dryPass(replay: Replay, deciders: Set<string>): Generator<Program<unknown>, void> {
  const { body, journal } = replay;
  const advanced = chain(replay.advance(true), {
    resume: () => true,
    unwind: (halted) => Object(halted.a).error instanceof Stuck ? false : halted,
  });
  const putOff = new Set(deciders);
  // An inner race is decided before the one around it, and not by its deadline or an earlier loser.
  const rank = ({ id, name, kind, path }: Request) => [
    Number(putOff.has(name)),
    -path.length,
    Number(kind === "sleep"),
    Number(journal.places.get(id)!.abandoned ?? false),
  ];
  const byRank = (a: Request, b: Request) => {
    const other = rank(b);
    return rank(a).map((each, at) => each - other[at]).find(Boolean) ?? 0;
  };
  let goesOn = yield* advanced;
  for (let count = 0; goesOn && count < MOST_PASSED_OVER; count++) {
    const [next, ...others] = [...body.waiting.keys()].filter(({ id }) => id !== "")
      .sort(byRank);
    if (next === undefined) return;
    body.answer(next, undefined);
    goesOn = yield* advanced;
    const wasCut = (other: Request) => !body.waiting.has(other) && !journal.of(other.id).answer;
    if (others.some(wasCut)) deciders.add(next.name);
  }
}
