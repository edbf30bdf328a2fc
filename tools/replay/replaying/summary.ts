/** Words for a recording and its replay, shared by the command and the inspector. */
import { plural, shorten } from "../../../schema/preview.ts";
import type { Encoded } from "../format/encoded.ts";
import { print, printThrown } from "../format/print.ts";
import type { Recording, WholeRecording } from "../format/stored.ts";
import type { Replayed } from "./replay.ts";
import type { TapedStep } from "../format/steps.ts";

/** The method, the path and the query, or the name of a job. */
export function requestLine({ request: { method, url } }: Recording): string {
  return shorten(`${method} ${url.replace(/^\w+:\/\/[^/]*|^job:/, "")}`, 200);
}

export function milliseconds(ms: number): string {
  return `${ms < 10 ? ms.toFixed(1) : Math.round(ms)} ms`;
}

export function bodyText(body: Encoded, length: number): string {
  return body === null ? "" : typeof body === "string" ? shorten(body, length) : print(body);
}

/** How many steps each lies inside. */
export function depths(steps: readonly TapedStep[]): number[] {
  const found: number[] = [];
  for (const { parent } of steps) found.push(parent === undefined ? 0 : found[parent] + 1);
  return found;
}

/** What came of a replay, a sentence at a time. */
export function verdict(recording: WholeRecording, replayed: Replayed): string[] {
  const { response: { status }, divergence, skipped, defects, difference } = replayed;
  const { stoppedAt, repeated } = replayed;
  const recorded = recording.response;
  const outcome = status !== recorded.status
    ? `The status is now ${status}; it was ${recorded.status}.`
    : `The status is ${status}, as recorded.`;
  const which = shorten(skipped.join(", "), 80);
  return [
    divergence ? `Diverged. ${divergence.message}` : "No divergence.",
    stoppedAt === undefined
      ? outcome
      : `It stopped at ${stoppedAt}, which only a test's handler could answer.`,
    ...difference !== undefined && !divergence?.message.startsWith(difference.slice(0, 20))
      ? [difference]
      : [],
    ...skipped.length > 0
      ? [`It no longer asks for ${plural(skipped.length, "step")}: ${which}.`]
      : [],
    ...defects.map((error) => `It threw ${printThrown(error)}`),
    ...repeated === undefined ? [] : [
      `That error came from the recording, and not from today's code: step ${repeated} was not run again.`,
    ],
  ];
}
