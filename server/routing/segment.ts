/** A segment whose parameters have constraints, or share it with text: `:id{[0-9]+}`, `:name.json`. */

export interface Parameter {
  readonly name: string;
  /** Tests the whole of a decoded value. */
  readonly constraint?: RegExp;
}

/** Decoded text and parameters take turns, with text, which may be empty, at both ends. */
export interface Template {
  readonly texts: readonly string[];
  readonly parameters: readonly Parameter[];
}

/** How many characters the search for a way to divide one segment may read. */
const MOST_READ = 100_000;

/**
 * The values in a decoded segment. Each parameter, from the left, takes as much as it can.
 *
 * Each constraint is tested alone. Joined into one expression, even harmless ones would backtrack
 * through every way to divide the segment, and nothing could stop that.
 */
export function divide({ texts, parameters }: Template, segment: string): string[] | undefined {
  const last = parameters.length - 1;
  if (!segment.startsWith(texts[0]) || !segment.endsWith(texts[last + 1])) return undefined;
  const stop = segment.length - texts[last + 1].length;
  const values: string[] = [];
  let unread = MOST_READ;

  const takes = (index: number, start: number, end: number) => {
    const value = values[index] = segment.slice(start, end);
    return value !== "" && value !== "." && value !== ".." &&
      parameters[index].constraint?.test(value) !== false;
  };
  const search = (index: number, start: number): boolean => {
    if (index === last) return takes(index, start, stop);
    const between = texts[index + 1];
    for (let end = stop; (unread -= stop - start) > 0;) {
      end = segment.lastIndexOf(between, end - 1);
      if (end <= start) break;
      const next = end + between.length;
      if (next < stop && takes(index, start, end) && search(index + 1, next)) return true;
    }
    return false;
  };
  return search(0, texts[0].length) ? values : undefined;
}

/** Alike for templates that differ only in their names. */
export function keyOf({ texts, parameters }: Template): string {
  return JSON.stringify([texts, parameters.map(({ constraint }) => constraint?.source)]);
}

/** More text comes first, then more constraints. The order in which routes are listed has no say. */
export function narrowestFirst(a: Template, b: Template): number {
  const text = ({ texts }: Template) => texts.join("").length;
  const constraints = ({ parameters }: Template) => parameters.filter((p) => p.constraint).length;
  return text(b) - text(a) || constraints(b) - constraints(a) || (keyOf(a) < keyOf(b) ? -1 : 1);
}
