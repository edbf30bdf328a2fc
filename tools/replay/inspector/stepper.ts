/** One step, with the State and the Console as they were after it. */
import type { Html } from "../../../server/html/html.ts";
import { shorten } from "../../../schema/preview.ts";
import { printCall } from "../replaying/divergence.ts";
import { print, statementOf } from "../format/print.ts";
import type { WholeRecording } from "../format/stored.ts";
import { bodyText, milliseconds } from "../replaying/summary.ts";
import { goTo, markup } from "./markup.ts";

/** `current` is the index of the step to show. */
export interface Place {
  readonly current: number;
  readonly chosen: boolean;
}

const MAX_LINES = 50;
const LONGEST_LINE = 500;
const LONGEST_STATEMENT = 4000;

const ENDINGS = { succeeded: "Answer", failed: "Failure", defect: "Defect", cancelled: "Answer" };

/**
 * A step that was `chosen` from the list takes the focus. That scrolls to it where the list has
 * pushed it off the screen, with either htmx or none.
 */
export function stepper(here: string, { steps }: WholeRecording, { current, chosen }: Place): Html {
  const step = steps[current];
  const sofar = steps.slice(0, current + 1);
  const state = sofar.findLast((each) => each.state !== undefined)?.state;
  const lines = sofar.filter((each) => each.capability === "Console" && each.operation[0] !== "(")
    .map(({ args }) => bodyText(Array.isArray(args) ? args[0] ?? null : args, LONGEST_LINE));
  const shown = lines.length > MAX_LINES ? ["…", ...lines.slice(-MAX_LINES)] : lines;
  const statement = statementOf(step);
  const call = statement === undefined
    ? printCall(step)
    : `-- Sql.${step.operation}\n${shorten(statement, LONGEST_STATEMENT)}`;
  // At either end the link stays, so that the keyboard's focus does.
  const move = (id: string, label: string, to: number) => {
    const possible = to >= 0 && to < steps.length;
    return markup`<a id="inspector-${id}" class="inspector-button" aria-disabled="${`${!possible}`}"
      ${goTo(`${here}?step=${(possible ? to : current) + 1}`)}>${label}</a>`;
  };
  const fact = (name: string, value: string | false, otherwise: string) =>
    markup`<dt>${name}</dt><dd>${
      value === false ? markup`<small>${otherwise}</small>` : markup`<pre>${value}</pre>`
    }</dd>`;
  return markup`<section class="inspector-panel inspector-stepper" aria-labelledby="inspector-now"
    tabindex="-1" ${chosen && "autofocus"}>
    <div class="inspector-head"><h2 id="inspector-now">Step ${current + 1} of ${steps.length}</h2>
      <div>${move("back", "Back", current - 1)} ${
    move("forward", "Forward", current + 1)
  }</div></div>
    <dl>${fact(`Call, at ${milliseconds(step.startMs)}`, call, "")}
    ${
    fact(
      ENDINGS[step.outcome],
      step.outcome !== "cancelled" && print(step.answer),
      "None: it was cancelled.",
    )
  }
    ${fact("State", state !== undefined && print(state), "None so far.")}
    ${fact("Console", lines.length > 0 && shown.join("\n"), "Nothing so far.")}</dl></section>`;
}
