/** Links to a route. A route is written before its groups, so it learns its prefix from `createApp`. */
import { encodeSegment } from "../request/path.ts";
import { namesOf, type ParsedPattern, type Segment, underPrefix, variantsOf } from "./pattern.ts";
import { divide } from "./segment.ts";

/**
 * A query string to build. An array repeats its name, and `undefined` leaves it out.
 * @internal
 */
export type Query = Readonly<
  Record<string, string | number | boolean | undefined | readonly (string | number)[]>
>;

type Values = Readonly<Record<string, unknown>>;

export class Link {
  /** The prefix in each app that has the route, and the whole pattern there. */
  readonly #placed = new Map<string, ParsedPattern>();
  #usedEarly = false;

  constructor(readonly pattern: ParsedPattern) {}

  place(prefix: string): void {
    if (this.#usedEarly && prefix !== "") {
      throw new Error(
        `Cannot put "${this.pattern.path}" under "${prefix}": its href() was called before ` +
          "createApp, and lacks the prefix. Call it inside a route or a component",
      );
    }
    this.#placed.set(prefix, underPrefix(prefix, this.pattern));
  }

  href(params: Values = {}, query?: Query): string {
    const [prefix = "", other] = this.#placed.keys();
    if (this.#placed.size === 0) this.#usedEarly = true;
    if (other !== undefined) {
      throw new Error(
        `Cannot link to "${this.pattern.path}": one app has it under "${prefix}" and another ` +
          `under "${other}"`,
      );
    }
    const search = new URLSearchParams();
    for (const [name, value] of Object.entries(query ?? {})) {
      for (const each of [value].flat()) if (each !== undefined) search.append(name, String(each));
    }
    const path = fillPattern(this.#placed.get(prefix) ?? this.pattern, params);
    return search.size === 0 ? path : `${path}?${search}`;
  }
}

/** The path that `pattern` matches with exactly these `params`. */
function fillPattern({ path, segments }: ParsedPattern, params: Values): string {
  const [whole, ...shorter] = variantsOf(segments);
  const shortest =
    shorter.findLast((variant) =>
      namesOf(whole).slice(namesOf(variant).length).every((name) => params[name] === undefined)
    ) ?? whole;
  return shortest.map((segment) => {
    if (segment.kind === "text") return `/${segment.text}`;
    const values = segment.parameters.map(({ name }) => params[name]);
    const parts = fillSegment(segment, values);
    if (parts !== undefined) return `/${parts.map(encodeSegment).join("/")}`;
    const found = segment.parameters.map(({ name }, at) =>
      `${typeof values[at] === "string" ? JSON.stringify(values[at]) : values[at]} as "${name}"`
    );
    throw new TypeError(`Cannot link to "${path}": no URL carries ${found.join(" and ")}`);
  }).join("");
}

/** The decoded segments from which the router would read `given` back, if there are any. */
function fillSegment(
  segment: Exclude<Segment, { kind: "text" }>,
  given: readonly unknown[],
): string[] | undefined {
  if (!given.every((value) => typeof value === "string" || Number.isFinite(value))) {
    return undefined;
  }
  const values = given.map(String);
  const text = segment.texts.map((between, at) => between + (values[at] ?? "")).join("");
  if (!text.isWellFormed()) return undefined;
  if (segment.kind === "rest") {
    return /^\/|\/\/|(?:^|\/)\.\.?(?:\/|$)/.test(text) ? undefined : text.split("/");
  }
  return divide(segment, text)?.every((value, at) => value === values[at]) ? [text] : undefined;
}
