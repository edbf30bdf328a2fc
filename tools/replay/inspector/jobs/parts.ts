/** The small pieces that the pages of jobs and of runs share. */
import { plural } from "../../../../schema/preview.ts";
import type { Html } from "../../../../server/html/html.ts";
import { markup } from "../markup.ts";
import type { Listed } from "./census.ts";

/** What every page is drawn with. */
export interface Scene {
  /** The path that the pages are mounted under. */
  readonly base: string;
  readonly now: number;
  readonly listed: Listed;
}

const UNITS = [["day", 86_400_000], ["hour", 3_600_000], ["minute", 60_000], [
  "second",
  1_000,
]] as const;

/** In the largest unit that it has two of. */
export function duration(ms: number): string {
  const unit = UNITS.find(([, size]) => ms >= 2 * size);
  return unit === undefined ? `${Math.round(ms)} ms` : plural(Math.round(ms / unit[1]), unit[0]);
}

export function moment(at: number, now: number): Html {
  const distance = Math.abs(at - now);
  const words = at > now
    ? `in ${duration(distance)}`
    : distance < 2_000
    ? "just now"
    : `${duration(distance)} ago`;
  // A sleep may end later than any date.
  const exact = new Date(at).toJSON();
  return markup`<time datetime="${exact}" title="${exact}">${words}</time>`;
}

export function toneOf(state: string): string {
  if (state === "failed" || state === "stuck") return "inspector-bad";
  return state === "done" ? "inspector-good" : "inspector-plain";
}

export function stateBadge(state: string): Html {
  return markup`<span class="inspector-status ${toneOf(state)}">${state}</span>`;
}

export function retryButton(action: string): Html {
  return markup`<form method="post" action="${action}">
    <button class="inspector-button inspector-primary">Retry</button></form>`;
}

/** A button that first opens its `warning`, which needs no script. */
export function confirmedButton(label: string, action: string, warning: string): Html {
  return markup`<details class="inspector-confirm"><summary class="inspector-button">${label}…</summary>
    <form method="post" action="${action}"><p>${warning}</p>
      <button class="inspector-button inspector-bad">Yes, ${label.toLowerCase()} it</button></form></details>`;
}

export function backLink({ base }: Scene): Html {
  return markup`<p><a href="${base || "/"}">← Jobs and workflows</a></p>`;
}

export const UNLISTED: Html =
  markup`<small class="inspector-bad">The app does not list it, so it cannot run here.</small>`;
