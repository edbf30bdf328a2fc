/** The list of jobs, each with its error and its buttons, and the list of runs. */
import { plural, shorten } from "../../../../schema/preview.ts";
import type { Html } from "../../../../server/html/html.ts";
import { markup } from "../markup.ts";
import { type Found, JOB_STATES, RUN_STATES, wakesRuns } from "./census.ts";
import {
  backLink,
  confirmedButton,
  moment,
  retryButton,
  type Scene,
  stateBadge,
  UNLISTED,
} from "./parts.ts";
import type { ShownJob, ShownRun } from "./redacted.ts";
import { linkTo, type Search, searchForm } from "./search.ts";

const LONGEST_LINE = 200;

const SINCE = { waiting: "due", running: "began", failed: "failed" };

export function jobList(scene: Scene, search: Search, { first, total }: Found<ShownJob>): Html {
  const path = `${scene.base}/queue`;
  const rows = first.map((job) => jobRow(scene, search, job));
  return markup`${backLink(scene)}<h1>Jobs</h1>
    ${searchForm(path, search, scene.listed.jobs, JOB_STATES)}
    ${tally(path, search, rows.length, total, "job", "oldest first")}
    ${rows.length > 0 && markup`<ol class="inspector-panel inspector-rows">${rows}</ol>`}`;
}

function jobRow({ base, now, listed }: Scene, search: Search, job: ShownJob): Html {
  const { name, id, state, since, attempts, key, input, error } = job;
  const action = (verb: string) => linkTo(`${base}/queue/${verb}`, { job: name, id, ...search });
  const wakes = wakesRuns(name, listed);
  const removal = state === "failed"
    ? confirmedButton(
      "Discard",
      action("discard"),
      "The job is deleted, and its work is never done.",
    )
    : confirmedButton(
      "Cancel",
      action("cancel"),
      "The job is stopped and deleted. What it has done stays.",
    );
  return markup`<li><div class="inspector-line">${stateBadge(state)}<code>${name}</code>
      ${!wakes && !listed.jobs.includes(name) && UNLISTED}
      <small>${SINCE[state]} ${moment(since, now)} · ${plural(attempts, "attempt")}</small></div>
    ${
    wakes &&
    markup`<p><a href="${base}/runs/${key}">A run</a> cannot go on until this job is retried.</p>`
  }
    ${
    error && markup`<pre class="inspector-bad">${shorten(error.split("\n")[0], LONGEST_LINE)}</pre>`
  }
    <details><summary><small>${error ? "Input and whole error" : "Input"}</small></summary><dl>
      ${fact("Id", id)}${fact("Key", key)}${fact("Input", input ?? "None")}${
    fact("Error", error)
  }</dl></details>
    <div class="inspector-actions">${state === "failed" && retryButton(action("retry"))}
      ${!wakes && removal}</div></li>`;
}

export function fact(name: string, text: string | undefined): Html | false {
  return text !== undefined && markup`<dt>${name}</dt><dd><pre>${text}</pre></dd>`;
}

export function runList(scene: Scene, search: Search, { first, total }: Found<ShownRun>): Html {
  const path = `${scene.base}/runs`;
  const rows = first.map(({ id, name, key, state, since, reason }) =>
    markup`<li><a href="${path}/${id}">${stateBadge(state)}
      <code><b>${name}</b> ${shorten(key ?? id, LONGEST_LINE)}</code>
      <small>${moment(since, scene.now)}</small>
      ${
      reason && markup`<pre class="inspector-bad">${shorten(reason, LONGEST_LINE)}</pre>`
    }</a></li>`
  );
  return markup`${backLink(scene)}<h1>Runs of workflows</h1>
    ${searchForm(path, search, scene.listed.workflows, RUN_STATES)}
    ${tally(path, search, rows.length, total, "run", "latest change first")}
    ${rows.length > 0 && markup`<ol class="inspector-list">${rows}</ol>`}`;
}

function tally(
  path: string,
  search: Search,
  shown: number,
  total: number,
  noun: string,
  order: string,
): Html {
  if (shown === 0) return markup`<p class="inspector-panel">No ${noun} matches.</p>`;
  if (shown >= total) return markup`<p><small>${plural(shown, noun)}, ${order}.</small></p>`;
  return markup`<p><small>${shown} of ${plural(total, noun)}, ${order}.
    ${
    !search.more && markup`<a href="${linkTo(path, { ...search, more: true })}">Show more</a>`
  }</small></p>`;
}
