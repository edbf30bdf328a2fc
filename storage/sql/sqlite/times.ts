/**
 * SQLite compares times as text. A `Date` is written as `2031-02-03T04:05:06.000Z`, but SQLite's own
 * clock gives `2031-02-03 04:05:06`. So what is compared with a time is first put in a `Date`'s form.
 * A column that has only that form is left as it is, and its indexes serve.
 */
import { unquoted } from "../tokens.ts";
import type { Phrases, Span } from "./phrases.ts";
import { type Column, isTime, type Schema, typeOf } from "./schema.ts";

const formatted = (value: string) => `strftime('%Y-%m-%dT%H:%M:%fZ', ${value})`;

/** Text that is no time stays as it is, and so does a number. */
function asDate(value: string, isSurelyTime: boolean): string {
  if (isSurelyTime) return `(${formatted(value)})`;
  return `(case when ${isTime(value)} then coalesce(${
    formatted(value)
  }, ${value}) else ${value} end)`;
}

/** What gives one of its arguments as it is. Plain parentheses have no name. */
const PASSING = /^(?:|coalesce|ifnull|nullif|min|max)$/;

export function columnOf(schema: Schema, table: string, column: string | number) {
  const columns = schema.columnsOf(table);
  if (typeof column === "number") return columns.at(column);
  return columns.find(({ name }) => name.toLowerCase() === column);
}

function isClock(phrases: Phrases, span: Span): boolean {
  if (span[0] === span[1]) return phrases.words[span[0]] === "current_timestamp";
  const name = phrases.functionAt(span);
  const [only, second] = name === "" ? phrases.itemsOf(span) : [];
  return name === "datetime" || only !== undefined && !second && isClock(phrases, only);
}

export interface Times {
  /** The operands that must be put in a `Date`'s form. */
  readonly spans: readonly Span[];
  /** Whether that depends on what a column holds. */
  readonly involved: boolean;
}

export function timesIn(phrases: Phrases, schema: Schema): Times {
  const { words, tokens } = phrases;
  const defines = words[0] === "create" || words[0] === "alter";
  if (defines && !words.slice(1, 3).some((word) => word === "view" || word === "trigger")) {
    return { spans: words[0] === "create" ? defaultsIn(phrases) : [], involved: false };
  }
  const names = tokens.map(unquoted);
  const columns = [...new Set(names)].flatMap((name) => schema.columnsOf(name));
  const byName = Map.groupBy(columns, ({ name }) => name.toLowerCase());
  const aliases = new Set(names.filter((_, at) => words[at - 1] === "as"));
  const named = (span: Span): Column[] => byName.get(phrases.columnAt(span) ?? "") ?? [];

  const holdsTime = (span: Span): boolean => {
    if (isClock(phrases, span) || named(span).some(({ type }) => type.is === "time")) return true;
    return PASSING.test(phrases.functionAt(span) ?? "none") &&
      phrases.itemsOf(span).some(holdsTime);
  };
  // What a view or a trigger compares may come to hold any form.
  const isUniform = (span: Span) =>
    !defines && named(span).length > 0 &&
    named(span).every((column) => column.type.is === "time" && !schema.isMixed(column));
  const isAlias = (span: Span) => span[0] === span[1] && aliases.has(names[span[0]]);

  const sorted = [...phrases.sorted()].filter((group) => !group.some(isAlias));
  const operands = [...phrases.compared(), ...sorted].filter((group) => group.some(holdsTime))
    .flat();
  const spans = operands.filter((span) => !isUniform(span));
  for (const { table, column, value } of phrases.stored()) {
    const isForTime = columnOf(schema, table, column)?.type.is === "time";
    if (isForTime && isClock(phrases, value)) spans.push(value);
  }
  return { spans, involved: operands.length > 0 };
}

/** The clocks that a new table has as defaults of its times. */
function defaultsIn(phrases: Phrases): Span[] {
  const { words } = phrases;
  if (words.includes("select")) return [];
  return phrases.itemsOf([0, words.lastIndexOf(")")]).flatMap(([first, last]) => {
    const at = words.indexOf("default", first) + 1;
    if (typeOf(words[first + 1]).is !== "time" || at === 0 || at > last) return [];
    const value = phrases.operandAt(at);
    return value !== undefined && isClock(phrases, value) ? [value] : [];
  });
}

export interface Rewritten {
  readonly text: string;
  /** Gives a column of the result the name that it would have had. */
  readonly rename: (name: string) => string;
}

/** `source` has the statement that `phrases` was read from. Its places for values get numbers. */
export function rewrite(source: string, phrases: Phrases, spans: readonly Span[]): Rewritten {
  const { tokens } = phrases;
  const starting = Map.groupBy(spans, ([first]) => first);
  let count = 0;
  const pieces = tokens.map(({ source: piece }) => piece === "?" ? `?${++count}` : piece);
  const undo: [string, string][] = [];
  /** Leaves out the spans that begin at `first` and are not shorter than `within`. */
  const render = (first: number, last: number, within: number): string => {
    let text = "";
    for (let at = first; at <= last; at++) {
      if (at > first) text += source.slice(tokens[at - 1].end, tokens[at].start);
      const ends = (starting.get(at) ?? []).map(([, end]) => end);
      const end = Math.max(...ends.filter((end) => end <= last && (at > first || end < within)));
      if (end < at) {
        text += pieces[at];
        continue;
      }
      const inner = render(at, end, end);
      const made = asDate(inner, isClock(phrases, [at, end]));
      undo.push([made, inner]);
      text += made;
      at = end;
    }
    return text;
  };
  const plain = (text: string) => text.replace(/\?\d+/g, "?");
  return {
    text: render(0, tokens.length - 1, Infinity),
    rename: (name) =>
      name.includes("strftime")
        ? undo.reduceRight(
          (name, [made, was]) => name.replaceAll(plain(made), () => plain(was)),
          name,
        )
        : name,
  };
}
