/** Links to a route. A route is written before its groups, so it learns its prefix from `createApp`. */
import { fillPattern, type ParsedPattern } from "./pattern.ts";

/**
 * A query string to build. An array repeats its name, and `undefined` leaves it out.
 * @internal
 */
export type Query = Readonly<
  Record<string, string | number | boolean | undefined | readonly (string | number)[]>
>;

/** In a group, `/` is the group's own path. */
export function joinPath(prefix: string, path: string): string {
  return path === "/" && prefix !== "" ? prefix : prefix + path;
}

export class Link {
  /** The prefix in each app that has the route. */
  readonly #prefixes = new Set<string>();
  #usedEarly = false;

  constructor(readonly pattern: ParsedPattern) {}

  place(prefix: string): void {
    if (this.#usedEarly && prefix !== "") {
      throw new Error(
        `Cannot put "${this.pattern.path}" under "${prefix}": its href() was called before ` +
          "createApp, and lacks the prefix. Call it inside a route or a component",
      );
    }
    this.#prefixes.add(prefix);
  }

  href(params: Readonly<Record<string, unknown>> = {}, query?: Query): string {
    const [prefix = "", other] = this.#prefixes;
    if (this.#prefixes.size === 0) this.#usedEarly = true;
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
    const path = joinPath(prefix, fillPattern(this.pattern, params));
    return search.size === 0 ? path : `${path}?${search}`;
  }
}
