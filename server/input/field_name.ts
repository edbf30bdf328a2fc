/**
 * Splits the first key off a field's name: `a[b].c` is `a` and `[b].c`, which is `b` and `.c`.
 * Brackets that do not close are ordinary characters.
 */
export function splitName(name: string): [key: string, rest: string] {
  if (name[0] === "[") {
    const close = name.indexOf("]");
    return close < 0 ? [name, ""] : [name.slice(1, close), name.slice(close + 1)];
  }
  const text = name[0] === "." ? name.slice(1) : name;
  const end = text.search(/[.[]/);
  if (end < 0 || text[end] === "[" && !text.includes("]", end)) return [text, ""];
  return [text.slice(0, end), text.slice(end)];
}

/** One spelling for every way to write a name: `items[0][tags][]` is `items.0.tags`. */
export function dottedName(name: string): string {
  return name.replaceAll("[]", "").replaceAll("[", ".").replaceAll("]", "");
}
