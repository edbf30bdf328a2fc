/** Brings a recording of an earlier version to today's form. No other file knows those versions. */
import { type Encoded, type Fields, isTagged } from "./encoded.ts";
import type { TapedStep } from "./steps.ts";
import type { WholeRecording } from "./stored.ts";

/** It keeps the number of the version, and changes nothing in what it has converted before. */
export function converted(recording: WholeRecording): WholeRecording {
  if (recording.version === 3) return recording;
  const steps = withWrites(recording).map(withAside);
  if (recording.version === 2) return { ...recording, steps };
  return {
    ...recording,
    ...recording.error !== undefined && { error: withInstances(recording.error) },
    steps: steps.map((step) => withInstances(withValidators(answerable(step)) as never) as never),
    // Version 1 saved sessions before the commit, and rolled back after an error's reply.
    unordered: true,
    endsAtReply: true,
    hidesWhatItLacks: true,
  };
}

/** Version 1 marks an instance of a class as not kept, and has its fields beside the mark. */
function withInstances(value: Encoded): Encoded {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(withInstances);
  if (isTagged(value) && value.$ === "unkept" && value.v !== undefined) {
    const name = `${value.name}`.replace("an instance of ", "");
    return { $: "instance", name, v: { data: withInstances((value.v as Fields).fields) } };
  }
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, withInstances(each)]));
}

/** Version 1 took any handler with `finish` for a pure one, but it has that handler's answers. */
function answerable(step: TapedStep): TapedStep {
  const isBuiltIn = /^(?:State|Console|Exception|Trace|Session)\b/.test(step.capability);
  return isBuiltIn ? step : { ...step, pure: undefined };
}

/** In the first release, what `staticFiles` had found did not yet say which version of a file it was. */
function withValidators(step: TapedStep): TapedStep {
  const found = Object(step.answer);
  const isFile = step.capability === "Async" && found.entry?.isDirectory === false;
  return isFile ? { ...step, answer: { validators: {}, ...found } } : step;
}

/** Before version 3 no step says that it is an aside, and these were all that there were. */
function withAside(step: TapedStep): TapedStep {
  const asides = /^(?:Console\.|typelang\/Log\.|Async\.now$)|\.\((?:setup|cleanup)\)$/;
  return asides.test(`${step.capability}.${step.operation}`) ? { ...step, aside: true } : step;
}

/** Before version 3 no step says that it wrote, but a 503 that invites no retry says that one did. */
function withWrites(
  { steps, response: { status, headers } }: WholeRecording,
): readonly TapedStep[] {
  if (status !== 503 || headers.some(([name]) => name === "retry-after")) return steps;
  return steps.map((step) => step.capability === "Sql" ? { ...step, wrote: "yes" } : step);
}
