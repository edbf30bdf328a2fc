/** A recording as texts that are each small enough for a `Store`. */
import { OVER_CAP } from "../format/encode.ts";
import { type Encoded, unkept } from "../format/encoded.ts";
import type { Recording, WholeRecording } from "../format/stored.ts";

/** A character takes at most three bytes there, and a value may have 64,000. */
const PIECE = 21_000;
/** The store also holds sessions, which recordings must not push out. */
export const MAX_PIECES = 24;

export function toPieces(recording: Recording): string[] {
  let text = JSON.stringify(recording);
  if (text.length > PIECE * MAX_PIECES) {
    text = cut(JSON.parse(text), text.length - PIECE * MAX_PIECES);
  }
  return Array.from(
    { length: Math.ceil(text.length / PIECE) },
    (_, at) => text.slice(at * PIECE, (at + 1) * PIECE),
  );
}

/** Leaves out the largest values, and if that is not enough the last steps. */
function cut(recording: WholeRecording, excess: number): string {
  const sizeOf = (value: unknown) => JSON.stringify(value ?? null).length;
  const mark = unkept(OVER_CAP);
  const places = [
    [recording.request, "body"],
    [recording.response, "body"],
    [recording, "error"],
    ...recording.steps.flatMap((step) => [[step, "args"], [step, "answer"], [step, "state"]]),
  ] as [Record<string, Encoded>, string][];
  const largestFirst = places.map(([owner, key]) => ({ owner, key, size: sizeOf(owner[key]) }))
    .filter(({ size }) => size > 1000).sort((a, b) => b.size - a.size);
  for (const { owner, key, size } of largestFirst) {
    if (excess <= 0) break;
    owner[key] = mark;
    excess -= size - sizeOf(mark);
  }
  const steps = [...recording.steps];
  while (excess > 0 && steps.length > 0) excess -= sizeOf(steps.pop());
  if (excess > 0) throw new RangeError("it is too large for the store, even without its steps");
  const truncated = recording.truncated || steps.length < recording.steps.length;
  return JSON.stringify({ ...recording, steps, truncated });
}
