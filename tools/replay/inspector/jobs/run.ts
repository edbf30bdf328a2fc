/** One run: its buttons, and all that has happened in it as bars in time. */
import { plural } from "../../../../schema/preview.ts";
import type { Html } from "../../../../server/html/html.ts";
import { bar, markup } from "../markup.ts";
import { fact } from "./lists.ts";
import {
  backLink,
  confirmedButton,
  duration,
  moment,
  retryButton,
  type Scene,
  stateBadge,
  UNLISTED,
} from "./parts.ts";
import type { ShownEvent, ShownRun } from "./redacted.ts";

const MOST_EVENTS = 500;

const CANCEL = "The run is stopped, and the steps that it has taken are undone.";
const DISCARD = "The run and its history are deleted, and its undos are skipped. " +
  "Whatever its steps have done stays done: a charge is not refunded.";

const WORDS: Record<ShownEvent["kind"], string> = {
  began: "began",
  retry: "attempt failed",
  waiting: "began to wait",
  done: "done",
  failed: "failed",
  signal: "signal received",
  ending: "outcome decided",
  stuck: "stuck",
  cancel: "asked to cancel",
  resume: "asked to retry",
};

export function runView(scene: Scene, run: ShownRun): Html {
  const { id, name, key, state, input, reason, startedAt, since, history } = run;
  const here = `${scene.base}/runs/${id}`;
  const isListed = scene.listed.workflows.includes(name);
  const isStopping = history.some(({ kind }) => kind === "ending" || kind === "cancel");
  return markup`${backLink(scene)}
    <div class="inspector-head"><div><h1>${stateBadge(state)} <code>${name}</code></h1>
      <small>Started ${moment(startedAt, scene.now)} · last changed state ${
    moment(since, scene.now)
  }</small>
      ${!isListed && UNLISTED}</div>
      <a class="inspector-button" href="${here}">Refresh</a></div>
    ${
    reason &&
    markup`<div class="inspector-panel"><small>Why it is stuck</small><pre class="inspector-bad">${reason}</pre></div>`
  }
    <div class="inspector-actions">${
    isListed && state === "stuck" && retryButton(`${here}/retry`)
  }${isListed && !isStopping && confirmedButton("Cancel", `${here}/cancel`, CANCEL)}${
    state === "stuck" && confirmedButton("Discard", `${here}/discard`, DISCARD)
  }</div>
    ${timeline(run, scene.now)}
    <div class="inspector-panel"><h2>Run</h2>
      <dl>${fact("Id", id)}${fact("Key", key)}${fact("Input", input ?? "None")}</dl></div>`;
}

function timeline({ history, state, startedAt }: ShownRun, now: number): Html {
  const events = history.slice(-MOST_EVENTS);
  const end = Math.max(state === "running" ? now : startedAt, ...events.map(({ at }) => at));
  const waits = endsOfWaits(events);
  const rows = events.map((event) => {
    const { kind, step, undo, at, ms, until, message, value } = event;
    const isOpen = kind === "waiting" && !waits.has(event);
    const from = at - (ms ?? 0);
    const to = isOpen ? end : waits.get(event) ?? at;
    const notes = [`at ${duration(Math.max(0, from - startedAt))}`];
    if (to > from) notes.push(`for ${duration(to - from)}`);
    const isDue = state === "running" && until !== undefined &&
      (isOpen || (kind === "retry" && until > now));
    const detail = value ?? message;
    return markup`<li class="inspector-${kind}"><div class="inspector-line">
        <code>${step !== undefined && markup`<b>${undo && "undo "}${step}</b>: `}${
      WORDS[kind]
    }</code>
        <small>${notes.join(" · ")}${
      isDue && markup` · ${isOpen ? "ends" : "next attempt"} ${moment(until, now)}`
    }</small></div>
      ${detail !== undefined && markup`<pre>${detail}</pre>`}
      ${bar(from - startedAt, to - startedAt, end - startedAt)}</li>`;
  });
  const hidden = history.length - events.length;
  return markup`<section class="inspector-panel" aria-labelledby="inspector-steps">
    <h2 id="inspector-steps">Timeline</h2>
    ${hidden > 0 && markup`<p><small>Not shown: ${plural(hidden, "earlier event")}.</small></p>`}
    ${
    rows.length > 0
      ? markup`<ol class="inspector-timeline">${rows}</ol>`
      : markup`<p>No step has ended yet.</p>`
  }</section>`;
}

/** When each wait that is over ended: with a signal or an answer of its name, or as the run stopped. */
function endsOfWaits(events: readonly ShownEvent[]): Map<ShownEvent, number> {
  const ends = new Map<ShownEvent, number>();
  const open: ShownEvent[] = [];
  for (const event of events) {
    const { kind, step, ms, at } = event;
    if (kind === "waiting") open.push(event);
    else if (kind === "cancel" || kind === "ending") {
      for (const wait of open.splice(0)) ends.set(wait, at);
    } else if (["signal", "done", "failed"].includes(kind) && ms === undefined) {
      const index = open.findIndex((wait) => wait.step === step);
      if (index >= 0) ends.set(open.splice(index, 1)[0], at);
    }
  }
  return ends;
}
