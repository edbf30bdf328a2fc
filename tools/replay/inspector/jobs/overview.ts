/** The first page: how many jobs and runs are in each state, in all and by name. */
import type { Html } from "../../../../server/html/html.ts";
import { markup } from "../markup.ts";
import { type Census, type Count, JOB_STATES, RUN_STATES, wakesRuns } from "./census.ts";
import { type Scene, toneOf, UNLISTED } from "./parts.ts";
import { linkTo } from "./search.ts";

export function overview({ base, listed }: Scene, { jobs, runs, runTotals }: Census): Html {
  const jobTotal = (state: string) =>
    jobs.reduce((sum, each) => each.state === state ? sum + each.count : sum, 0);
  const runTotal = (state: string) => runTotals.get(state) ?? 0;
  const knownJobs = [
    ...listed.jobs,
    ...jobs.map(({ name }) => name).filter((name) => wakesRuns(name, listed)),
  ];
  return markup`<div class="inspector-head"><h1>Jobs and workflows</h1>
      <a class="inspector-button" href="${base || "/"}">Refresh</a></div>
    ${
    runs && markup`<h2>Runs of workflows</h2>${tiles(`${base}/runs`, RUN_STATES, runTotal)}
      ${byName(`${base}/runs`, runs, listed.workflows)}`
  }
    <h2>Jobs</h2>${tiles(`${base}/queue`, JOB_STATES, jobTotal)}
    ${byName(`${base}/queue`, jobs, knownJobs)}`;
}

function tiles(path: string, states: readonly string[], total: (state: string) => number): Html {
  const links = states.map((state) => {
    const count = total(state);
    return markup`<a class="inspector-panel" href="${linkTo(path, { state })}">
      <b class="${count > 0 && toneOf(state)}">${count.toLocaleString("en")}</b> ${state}</a>`;
  });
  return markup`<div class="inspector-tiles">${links}</div>`;
}

function byName(path: string, counts: readonly Count[], known: readonly string[]): Html | false {
  const names = [...new Set([...known, ...counts.map(({ name }) => name)])].sort();
  const rows = names.map((name) => {
    const links = counts.filter((each) => each.name === name).map(({ state, count }) =>
      markup`<a class="inspector-status ${toneOf(state)}" href="${linkTo(path, { name, state })}">${
        count.toLocaleString("en")
      } ${state}</a>`
    );
    return markup`<li class="inspector-line"><code>${name}</code>
      ${!known.includes(name) && UNLISTED}${
      links.length > 0 ? links : markup`<small>None</small>`
    }</li>`;
  });
  return rows.length > 0 && markup`<ol class="inspector-panel inspector-rows">${rows}</ol>`;
}
