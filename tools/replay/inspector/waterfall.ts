/** Every step as a bar in time. */
import type { Html } from "../../../server/html/html.ts";
import { print, printArguments } from "../format/print.ts";
import type { WholeRecording } from "../format/stored.ts";
import { depths, milliseconds } from "../replaying/summary.ts";
import { bar, goTo, markup } from "./markup.ts";

export function waterfall(here: string, recording: WholeRecording, current: number): Html {
  const { steps, branches } = recording;
  const total = steps.reduce((last, { endMs }) => Math.max(last, endMs), recording.durationMs);
  const inside = depths(steps);
  const rows = steps.map((step, at) => {
    const { capability, operation, answer, outcome, startMs, endMs, branch } = step;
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
      ${bar(startMs, endMs, total)}</a></li>`;
  });
  return markup`<section class="inspector-panel" aria-labelledby="inspector-steps">
    <h2 id="inspector-steps">Operations</h2><ol class="inspector-waterfall">${rows}</ol></section>`;
}
