/** Finds what kinds of value an operand may give. A name that is unclear stands for all that it may. */
import { FORMAT } from "./forms.ts";
import type { Span } from "./phrases.ts";
import { columnsOf, queryIn } from "./queries.ts";
import { Reading } from "./reading.ts";
import type { Column } from "./schema.ts";

/** `time` and `date` are columns. A `clock` has SQLite's own form, and `formatted` a `Date`'s. */
export type Origin = "time" | "date" | "clock" | "formatted" | "number" | "other";

/** What gives one of its arguments as it is. Plain parentheses have no name. */
const PASSING =
  /^(?:|coalesce|ifnull|nullif|iif|if|min|max|lag|lead|first_value|last_value|nth_value)$/;

/** The formats of `strftime` that give what `datetime` does. */
const OWN_FORMAT = /^'(?:%Y-%m-%d|%F) (?:%H:%M:%[Sf]|%T)'$/;

export class Origins {
  /** Those of the tables that the statement names or makes. */
  readonly #columns: readonly Column[];
  /** The results of the statement's queries. `within` is where a column of that name comes first. */
  readonly #results: { name: string | undefined; values: Span[]; within: Span }[] = [];

  /** `views` are those whose text is being read, of which `reading` is the last. */
  constructor(private readonly reading: Reading, private readonly views: readonly string[] = []) {
    const { phrases, schema, queries, declared } = reading;
    const tables = new Set(phrases.words.map((_, at) => phrases.nameAt(at) ?? ""));
    for (const view of views) tables.delete(view);
    this.#columns = [
      ...declared.map(({ column }) => column),
      ...[...tables].flatMap((table) => schema.columnsOf(table)),
    ];
    for (const query of queries) {
      const columns = columnsOf(query);
      const names = query.names ??
        query.arms[0]?.map(({ alias, value }) => alias ?? phrases.columnAt(value));
      // In a `with`, the later arms of a query may read its own results.
      const [first, last] = query.span;
      const mayRecur = query.isCompound && /^(?:as|materialized)$/.test(phrases.words[first - 2]);
      const within: Span = [first, mayRecur ? query.arms[1][0].value[0] - 1 : last];
      names?.forEach((name, at) => this.#results.push({ name, values: columns[at] ?? [], within }));
    }
  }

  isClock(span: Span): boolean {
    const { phrases } = this.reading;
    if (span[0] === span[1]) return phrases.words[span[0]] === "current_timestamp";
    const name = phrases.functionAt(span);
    if (name === "strftime") return OWN_FORMAT.test(phrases.tokens[span[0] + 2].source);
    const inner = phrases.inside(span);
    return name === "datetime" || inner !== undefined && this.isClock(inner);
  }

  /** `seen` has the results that were already followed. */
  of(span: Span, seen = new Set<unknown>()): Origin[] {
    const { phrases, phrases: { words, tokens }, queries } = this.reading;
    const through = (spans: readonly Span[] | undefined): Origin[] =>
      spans?.flatMap((part) => this.of(part, seen)) ?? ["other"];
    const [first, last] = span;
    if (this.isClock(span)) return ["clock"];
    const name = phrases.columnAt(span);
    if (name !== undefined) return name === "null" ? [] : this.#ofName(name, span, seen);
    if (phrases.isQuery(span)) return through(columnsOf(queryIn(queries, span))[0]);
    if (words[first] === "case" && phrases.across(first) === last) {
      return through(phrases.partsOfCase(first, /then|else/));
    }
    const called = phrases.functionAt(span) ?? "?";
    // `asTime` begins with a `coalesce`.
    const call = called === "coalesce" ? first + 2 : first;
    const format = called !== "?" && words[call] === "strftime" ? tokens[call + 2].source : "";
    if (format === FORMAT) return ["formatted"];
    const isNumber = /^(?:unixepoch|julianday)$/.test(called) || format === "'%s'" ||
      first === last && /^\.?\d/.test(words[first]) || phrases.isArithmetic(span);
    if (isNumber) return ["number"];
    if (!PASSING.test(called)) return ["other"];
    const items = phrases.itemsOf(span);
    if (called === "nullif") return through(items.slice(0, 1));
    if (/^i?if$/.test(called)) return through(items.slice(1));
    return through(/^(?:lag|lead|nth_value)$/.test(called) ? items.toSpliced(1, 1) : items);
  }

  #ofName(name: string, [first, last]: Span, seen: Set<unknown>): Origin[] {
    const named = this.#columns.filter((column) => column.name.toLowerCase() === name);
    const meant = first === last ? [] : named.filter(({ table }) => this.#calls(table, last - 2));
    const columns = meant.length > 0 ? meant : named;
    const results = this.#results.filter(({ name: own, within }) =>
      own === name && !(columns.length > 0 && within[0] <= first && last <= within[1])
    );
    if (columns.length + results.length === 0) return ["other"];
    const fresh = results.filter((result) => !seen.has(result));
    for (const result of fresh) seen.add(result);
    const given = fresh.flatMap(({ values }): Origin[] =>
      values.length === 0 ? ["other"] : values.flatMap((value) => this.of(value, seen))
    );
    return [...columns.flatMap((column) => this.#ofColumn(column)), ...given];
  }

  #ofColumn(column: Column): Origin[] {
    const { is } = column.type;
    if (is === "time" || is === "date") return [is];
    if (is === "integer" || is === "float") return ["number"];
    // What a view computes, such as the `max` of times, has no declared type.
    const { schema } = this.reading;
    const definition = schema.viewNamed(column.table);
    if (definition === undefined) return ["other"];
    const view = new Reading(definition, schema);
    const query = view.queries.find(({ span }) => span[1] === view.phrases.words.length - 1);
    const values = columnsOf(query)[schema.columnsOf(column.table).indexOf(column)];
    const origins = new Origins(view, [...this.views, column.table]);
    return values?.flatMap((value) => origins.of(value)) ?? ["other"];
  }

  /** Whether the name at `qualifier` is that of `table`, or an alias for it. */
  #calls(table: string, qualifier: number): boolean {
    const { phrases, phrases: { words } } = this.reading;
    const name = phrases.nameAt(qualifier);
    return name === table || words.some((_, at) =>
      phrases.nameAt(at) === table &&
      phrases.nameAt(words[at + 1] === "as" ? at + 2 : at + 1) === name
    );
  }
}
