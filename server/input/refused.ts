/** What schemas refused, in words for a client and for a form's visitor. */
import type { Leaf, Report } from "../../schema/report.ts";
import { valueAt } from "../../schema/text/own.ts";
import { pathAsSent } from "./coerce.ts";
import type { Mistake } from "./invalid.ts";
import type { PartName } from "./parts.ts";
import type { Note } from "../../schema/text/scalars.ts";

/** A part of the request that did not decode. */
export interface RefusedPart {
  readonly part: PartName;
  readonly input: unknown;
  readonly found: Report;
  readonly notes: readonly Note[];
}

/** The refusal of input that a schema made a number of by itself, and so misread. */
export function misreadings(notes: readonly Note[], decoded: unknown): Report | undefined {
  const leaves = notes
    .filter(({ misread, path }) => misread && typeof path.reduce(valueAt, decoded) === "number")
    .map(({ path, advice }): Leaf => ({ path, message: "Cannot be read exactly", advice }));
  return leaves.length === 0 ? undefined : { leaves, tree: { label: "Numbers", children: leaves } };
}

/** Notes add to default messages only. An app's own are left as it wrote them. */
export function mistakesIn({ part, input, found, notes }: RefusedPart): Mistake[] {
  const byPath = new Map(notes.map((note) => [JSON.stringify(note.path), note]));
  return found.leaves.map(({ path, message, advice }) => {
    const note = advice === undefined ? undefined : byPath.get(JSON.stringify(path));
    return {
      issue: {
        in: part,
        path: pathAsSent(path, input),
        message: note?.hint ? `${message}; ${note.hint}` : message,
      },
      advice: note?.advice ?? advice ?? message,
    };
  });
}
