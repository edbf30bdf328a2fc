/** Every step as a bar in time. The bars are SVG, whose positions need no style attribute. */
import type { Html } from "../../../server/html/html.ts";
import { print, printArguments } from "../format/print.ts";
import type { WholeRecording } from "../format/stored.ts";
import { depths, milliseconds } from "../replaying/summary.ts";
import { goTo, markup } from "./markup.ts";

/** In percent: an operation that took no time must still be seen. */
const THINNEST = 1.5;

export function waterfall(here: string, recording: WholeRecording, current: number): Html {
  const { steps, branches } = recording;
  const total = steps.reduce((last, { endMs }) => Math.max(last, endMs), recording.durationMs) || 1;
  const inside = depths(steps);
  const rows = steps.map((step, at) => {
    const { capability, operation, answer, outcome, startMs, endMs, branch } = step;
    const width = Math.max(THINNEST, (endMs - startMs) / total * 100);
    const left = Math.min(100 - width, startMs / total * 100);
    const notes = [
      ...outcome === "succeeded" ? [] : [outcome],
      ...branch > 0 ? [branches[branch].later ? "after the reply" : `branch ${branch}`] : [],
      milliseconds(endMs - startMs),
    ];
    return markup`<li><a id="inspector-step-${at + 1}" class="inspector-${outcome}"
      aria-current="${at === current ? "step" : "false"}" ${goTo(`${here}?step=${at + 1}&chosen`)}>
      <small>${at + 1}</small>
      <code>${"↳ ".repeat(Math.min(inside[at], 3))}<b>${capability}.${operation}</b>
        ${printArguments(step, 80)}${answer !== undefined && ` → ${print(answer, 80)}`}</code>
      <small>${notes.join(" · ")}</small>
      <svg aria-hidden="true" height="8" width="100%"><rect x="${left.toFixed(2)}%"
        width="${width.toFixed(2)}%" height="8" rx="2"/></svg></a></li>`;
  });
  return markup`<section class="inspector-panel" aria-labelledby="inspector-steps">
    <h2 id="inspector-steps">Operations</h2><ol class="inspector-waterfall">${rows}</ol></section>`;
}
