/** The inspector's pages. `base` is the path that it is mounted under. */
import type { Html } from "../../../server/html/html.ts";
import { plural, shorten } from "../../../schema/preview.ts";
import { dataOf, type Encoded, type Fields, isTagged } from "../format/encoded.ts";
import { print } from "../format/print.ts";
import type { Message, Recording, WholeRecording } from "../format/stored.ts";
import { bodyText, milliseconds, requestLine } from "../replaying/summary.ts";
import { goTo, markup, statusBadge } from "./markup.ts";
import { type Place, stepper } from "./stepper.ts";
import { waterfall } from "./waterfall.ts";

const LONGEST_BODY = 20_000;

const timeOf = ({ time }: Recording) =>
  markup`<time datetime="${time}">${time.replace("T", " ").replace(/\.\d+Z$/, " UTC")}</time>`;

const lateBadge = (recording: Recording) =>
  "failedAfterReply" in recording &&
  markup`<span class="inspector-bad">Failed after the reply</span>`;

export function listView(base: string, all: readonly Recording[]): Html {
  const rows = all.map((recording) =>
    markup`<li><a ${goTo(`${base}/${recording.id}`)}>${statusBadge(recording.response.status)}
      <code>${requestLine(recording)}</code>${lateBadge(recording)}
      <small>${milliseconds(recording.durationMs)} · ${timeOf(recording)}</small></a></li>`
  );
  return markup`<div class="inspector-head"><h1>Recent requests</h1>
      <a id="inspector-refresh" class="inspector-button" ${goTo(base || "/")}>Refresh</a></div>
    ${
    rows.length > 0
      ? markup`<ol class="inspector-list">${rows}</ol>`
      : markup`<p class="inspector-panel">Nothing has been recorded yet.</p>`
  }`;
}

/** `result` is what a replay just gave. */
export function recordingView(
  base: string,
  recording: WholeRecording,
  place: Place,
  result?: Html,
): Html {
  const { id, request, response, steps, durationMs, error } = recording;
  const { current } = place;
  const here = `${base}/${id}`;
  const again = `${here}/replay?step=${current + 1}`;
  const facts = [
    milliseconds(durationMs),
    plural(steps.length, "step"),
    ...recording.job ? [`attempt ${recording.job.attempt} at job ${recording.job.id}`] : [],
    ...recording.cancelled ? ["cancelled before its end"] : [],
    ...recording.truncated ? ["later steps were over the size cap"] : [],
  ];
  return markup`<p><a ${goTo(base || "/")}>← Recent requests</a></p>
    <div class="inspector-head">
      <div><h1>${statusBadge(response.status)} <code>${requestLine(recording)}</code></h1>
        <small>${facts.join(" · ")} · ${timeOf(recording)}</small></div>
      <form method="post" action="${again}" hx-post="${again}" hx-target="#inspector-result"
        hx-swap="innerHTML">
        <button class="inspector-button inspector-primary">Replay</button>
        <a class="inspector-button" href="${here}/download" download hx-boost="false">Download</a>
      </form></div>
    <div id="inspector-result" role="status">${result}</div>
    ${
    error !== undefined &&
    markup`<div class="inspector-panel"><small>Recorded error${
      recording.failedAfterReply && ", after the reply"
    }</small><pre class="inspector-bad">${print(error)}</pre>${stackView(error)}</div>`
  }
    ${
    steps.length === 0
      ? markup`<p class="inspector-panel">This request performed no operation.</p>`
      : markup`<div class="inspector-columns">${stepper(here, recording, place)}
        ${waterfall(here, recording, current)}</div>`
  }
    ${messageView(recording.job ? "Input" : "Request", `${request.method} ${request.url}`, request)}
    ${!recording.job && messageView("Response", `${response.status}`, response)}`;
}

function stackView(error: Encoded): Html | false {
  const data = dataOf(error);
  const stack = isTagged(data) && data.$ === "Error" && (data.v as Fields).stack;
  const [first, ...rest] = `${stack}`.match(/(?<=^ {4})(?:at|in) .*/gm) ?? [];
  return first !== undefined &&
    markup`<details><summary><code>${first}</code></summary><pre>${
      rest.join("\n")
    }</pre></details>`;
}

function messageView(title: string, first: string, { headers, body }: Message): Html {
  const lines = [first, ...headers.map(([name, value]) => `${name}: ${value}`)];
  return markup`<details class="inspector-panel"><summary>${title}</summary>
    <pre>${`${lines.join("\n")}\n\n${bodyText(body, LONGEST_BODY)}`.trimEnd()}</pre></details>`;
}

export function resultView(sentences: readonly string[], body: string, diverged: boolean): Html {
  const [first, ...rest] = sentences;
  return markup`<div class="inspector-panel"><h2>Replayed against today’s code</h2>
    <p class="inspector-${diverged ? "bad" : "good"}">${first}</p>
    ${rest.map((sentence) => markup`<p>${sentence}</p>`)}
    <details><summary>Body</summary><pre>${shorten(body, LONGEST_BODY)}</pre></details></div>`;
}

export function pageView(title: string, head: Html, content: Html): Html {
  return markup`<!doctype html><html lang="en" class="inspector-page"><head><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title}</title>${head}</head><body><main>${content}</main></body></html>`;
}
