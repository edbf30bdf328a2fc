/**
 * Splits the first key off a field's name: `a[b].c` is `a` and `[b].c`, which is `b` and `.c`.
 * Brackets that do not close are ordinary characters.
 */
export function splitName(name: string): [key: string, rest: string] {
  if (name[0] === "[") {
    const close = name.indexOf("]");
    return close < 0 ? [name, ""] : [name.slice(1, close), name.slice(close + 1)];
  }
  const start = name[0] === "." ? 1 : 0;
  let end = start;
  while (end < name.length && name[end] !== "." && name[end] !== "[") end++;
  const isLast = end === name.length || name[end] === "[" && !name.includes("]", end);
  return isLast ? [name.slice(start), ""] : [name.slice(start, end), name.slice(end)];
}

/** One spelling for every way to write a name: `items[0][tags][]` is `items.0.tags`. */
export function dottedName(name: string): string {
  return name.replaceAll("[]", "").replaceAll("[", ".").replaceAll("]", "");
}
