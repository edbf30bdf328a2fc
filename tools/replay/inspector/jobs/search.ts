/** What a list is narrowed to, as it stands in a URL and in the form above the list. */
import type { Html } from "../../../../server/html/html.ts";
import { markup } from "../markup.ts";

const FIRST_LIMIT = 50;
const LAST_LIMIT = 500;

const AGES: ReadonlyMap<string, number> = new Map([
  ["minute", 60_000],
  ["hour", 3_600_000],
  ["day", 86_400_000],
  ["week", 604_800_000],
]);

/** What a job or a workflow can be called. */
export const NAME = /^[\w.-]{1,80}$/;

export interface Search<State extends string = string> {
  readonly name?: string;
  readonly state?: State;
  readonly age?: string;
  /** Whether to show `LAST_LIMIT` entries. */
  readonly more?: boolean;
}

/** Gives the search, or a sentence that says what is wrong with it. */
export function readSearch<State extends string>(
  query: Pick<URLSearchParams, "get" | "has">,
  states: readonly State[],
): Search<State> | string {
  const [name, state, age] = ["name", "state", "age"].map((key) => query.get(key) || undefined);
  if (name !== undefined && !NAME.test(name)) return "No job or workflow can have that name.";
  if (state !== undefined && !states.includes(state as State)) {
    return `The state must be one of ${states.join(", ")}.`;
  }
  if (age !== undefined && !AGES.has(age)) {
    return `The age must be one of ${[...AGES.keys()].join(", ")}.`;
  }
  return { name, state: state as State | undefined, age, more: query.has("more") };
}

export function filterOf<State extends string>(
  { name, state, age }: Search<State>,
): { name?: string; state?: State; olderThanMs?: number } {
  return { name, state, olderThanMs: AGES.get(age ?? "") };
}

export function limitOf({ more }: Search): number {
  return more ? LAST_LIMIT : FIRST_LIMIT;
}

/** `path` with the fields that have a value as its query. */
export function linkTo(path: string, fields: object): string {
  const given = Object.entries(fields).filter(([, value]) => value);
  return given.length === 0 ? path : `${path}?${new URLSearchParams(given)}`;
}

export function searchForm(
  path: string,
  search: Search,
  names: readonly string[],
  states: readonly string[],
): Html {
  const choice = (label: string, field: "name" | "state" | "age", values: Iterable<string>) => {
    const chosen = search[field];
    const options = [...new Set([...values, ...chosen ? [chosen] : []])].map((value) =>
      markup`<option value="${value}" ${value === chosen && "selected"}>${
        field === "age" ? `1 ${value} or more` : value
      }</option>`
    );
    return markup`<label><small>${label}</small>
      <select name="${field}"><option value="">Any</option>${options}</select></label>`;
  };
  return markup`<form class="inspector-search" action="${path}">${choice("Name", "name", names)}
    ${choice("State", "state", states)} ${choice("In that state for", "age", AGES.keys())}
    <button class="inspector-button">Show</button></form>`;
}
