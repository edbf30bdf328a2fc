/** Brings a recording of an earlier version to what a replay expects. */
import type { TapedStep } from "../format/steps.ts";
import type { WholeRecording } from "../format/stored.ts";

export interface Converted extends WholeRecording {
  /** Its steps are all there, but a replay may ask for them in another order. */
  readonly unordered?: true;
}

/** Version 1 saved sessions before the commit, and rolled back after an error's reply. */
export function converted(recording: WholeRecording): Converted {
  if (recording.version === 3) return recording;
  const steps = withWrites(recording);
  return recording.version === 1
    ? { ...recording, steps, unordered: true }
    : { ...recording, steps };
}

/** Before version 3 no step says that it wrote, but a 503 that invites no retry says that one did. */
function withWrites(
  { steps, response: { status, headers } }: WholeRecording,
): readonly TapedStep[] {
  if (status !== 503 || headers.some(([name]) => name === "retry-after")) return steps;
  return steps.map((step) => step.capability === "Sql" ? { ...step, wrote: "yes" } : step);
}
