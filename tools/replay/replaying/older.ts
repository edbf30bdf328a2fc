/** Brings a recording of an earlier version to what a replay expects. */
import type { TapedStep } from "../format/steps.ts";
import type { WholeRecording } from "../format/stored.ts";

export interface Converted extends WholeRecording {
  /** Its steps are all there, but a replay may ask for them in another order. */
  readonly unordered?: true;
  /** It has none of the work after the reply, so a replay leaves that out. */
  readonly endsAtReply?: true;
  /** It does not list what was redacted, so that cannot be blamed for a response that differs. */
  readonly hidesWhatItLacks?: true;
}

export function converted(recording: WholeRecording): Converted {
  if (recording.version === 3) return recording;
  const steps = withWrites(recording);
  if (recording.version === 2) return { ...recording, steps };
  return {
    ...recording,
    steps: steps.map(answerable),
    // Version 1 saved sessions before the commit, and rolled back after an error's reply.
    unordered: true,
    endsAtReply: true,
    hidesWhatItLacks: true,
  };
}

/** Version 1 took any handler with `finish` for a pure one, but it has that handler's answers. */
function answerable(step: TapedStep): TapedStep {
  const isBuiltIn = /^(?:State|Console|Exception|Trace|Session)\b/.test(step.capability);
  return isBuiltIn ? step : { ...step, pure: undefined };
}

/** Before version 3 no step says that it wrote, but a 503 that invites no retry says that one did. */
function withWrites(
  { steps, response: { status, headers } }: WholeRecording,
): readonly TapedStep[] {
  if (status !== 503 || headers.some(([name]) => name === "retry-after")) return steps;
  return steps.map((step) => step.capability === "Sql" ? { ...step, wrote: "yes" } : step);
}
