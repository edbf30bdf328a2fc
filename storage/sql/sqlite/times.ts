/**
 * SQLite compares times as text. A `Date` is written as `2031-02-03T04:05:06.000Z`, but SQLite's own
 * clock gives `2031-02-03 04:05:06`. So what is compared with a time is first put in a `Date`'s form.
 * A column that has only that form is left as it is, and its indexes serve. Stored rows are never
 * rewritten: other programs may rely on their form, and on digits finer than a `Date`'s.
 */
import { mistake } from "../errors.ts";
import type { Edit } from "./edits.ts";
import type { Span } from "./phrases.ts";
import { columnsOf, type Query, queryIn } from "./queries.ts";
import type { Reading } from "./reading.ts";
import { type Column, isTime, nameOf, quote, typeOf } from "./schema.ts";

const formatted = (value: string) => `strftime('%Y-%m-%dT%H:%M:%fZ', ${value})`;

/** Text that is no time stays as it is, and so does a number. */
const asDate = (value: string) =>
  `(case when ${isTime(value)} then coalesce(${formatted(value)}, ${value}) else ${value} end)`;

/** What gives one of its arguments as it is. Plain parentheses have no name. */
const PASSING =
  /^(?:|coalesce|ifnull|nullif|iif|if|min|max|lag|lead|first_value|last_value|nth_value)$/;

/** Where a value may come from. */
type Origin = Column | "clock" | "other";

const isStored = (origin: Origin): origin is Column =>
  typeof origin === "object" && origin.type.is === "time";

export class Times {
  /** Whether the edits depend on what a column holds. */
  involved = false;
  readonly #edits = new Map<string, Edit>();
  /** The columns of the tables that the statement names, and the results of its queries, by name. */
  readonly #columns: ReadonlyMap<string, Column[]>;
  readonly #results = new Map<string, Span[]>();

  constructor(private readonly reading: Reading) {
    const { phrases, schema, queries, names, defines } = reading;
    const tables = [...names].filter((name) => defines || schema.viewNamed(name) === undefined);
    const columns = tables.flatMap((table) => schema.columnsOf(table));
    this.#columns = Map.groupBy(columns, ({ name }) => name.toLowerCase());
    for (const query of queries) this.#noteResults(query);

    const kind = phrases.words.slice(1, 3);
    if (defines && !kind.includes("view") && !kind.includes("trigger")) {
      if (phrases.words[0] === "create") this.#editDefaults();
      return;
    }
    this.#checkJoins();
    const byResult = new Set(queries.flatMap((query) => this.#editResults(query)));
    const groups = [
      ...phrases.compared((span) => columnsOf(queryIn(queries, span))),
      ...phrases.sorted().filter(([term]) => !byResult.has(term?.[0])),
    ];
    for (const group of groups) {
      if (group.some((span) => this.#holdsTime(span))) group.forEach((span) => this.#edit(span));
    }
    for (const { columns, values } of reading.fillings) {
      const times = values.filter((_, at) => columns[at]?.type.is === "time").flat();
      for (const span of times) if (this.#isClock(span)) this.#edit(span);
    }
  }

  get edits(): Edit[] {
    return [...this.#edits.values()];
  }

  #noteResults(query: Query): void {
    const columns = columnsOf(query);
    const names = query.names ??
      query.arms[0]?.map(({ alias, value }) => alias ?? this.reading.phrases.columnAt(value));
    names?.forEach((name, at) => {
      if (name === undefined) return;
      const own = query.names ? [] : [query.arms[0][at].value];
      this.#results.set(name, [...this.#results.get(name) ?? [], ...own, ...columns[at] ?? []]);
    });
  }

  /**
   * Edits the results that a query sorts or merges with no expression that could be edited. Returns
   * where the terms are that name a result.
   */
  #editResults(query: Query): number[] {
    const { phrases, defines } = this.reading;
    const { arms, isCompound, terms } = query;
    const results = arms.flat();
    const isPosition = ([first]: Span) => /^\d/.test(phrases.words[first]);
    const named = terms.filter(([first, last]) =>
      first === last &&
      (isCompound || results.some(({ alias }) => alias && alias === phrases.nameAt(first)))
    );
    // A `*` hides which column is which from the query around it.
    const isNested = phrases.words[query.span[1] + 1] === ")";
    const isHidden = results.some(({ isStar }) => isStar) &&
      (query.names || isCompound && isNested && this.#namesTime());
    const isWhole = query.merges || isHidden || terms.some(isPosition) ||
      isCompound && terms.length > 0;
    // The results of a view are edited when it is used, so that they keep their types.
    for (const arm of defines || !isWhole && named.length === 0 ? [] : arms) {
      for (const [at, { value, alias, isStar }] of arm.entries()) {
        if (!isWhole && !named.some(([term]) => alias && alias === phrases.nameAt(term))) continue;
        const peers = arms.flatMap((other) =>
          other.find(({ isStar }) => isStar) ?? other[at] ?? []
        );
        const meetsStar = this.#isClock(value) && peers.some(({ isStar }) => isStar);
        const meetsTime = [value, ...peers.map((peer) => peer.value)]
          .some((span) => this.#origins(span).some(isStored));
        const name = alias === undefined && phrases.columnAt(value) !== undefined &&
          phrases.words[query.span[0]] === "select" && phrases.tokens[value[1]].source;
        if (isStar) this.#editStar(value);
        else if (meetsTime || meetsStar) this.#edit(value, name ? ` as ${name}` : "");
      }
    }
    return named.map(([first]) => first);
  }

  /** Spells out a `*` whose table has times of several forms. */
  #editStar(span: Span): void {
    const { schema, source } = this.reading;
    const isMixed = (column: Column) => isStored(column) && schema.isMixed(column);
    const times = [...this.#columns.values()].flat().filter(isStored);
    this.involved ||= times.length > 0;
    const mixed = times.find(isMixed);
    if (mixed === undefined) return;
    const table = this.#tableOf(span);
    if (table === undefined) {
      const reason = `${nameOf(mixed)} has times of several forms`;
      throw mistake(
        source,
        `${reason}, which cannot be compared through this *. Name the columns.`,
      );
    }
    const wrap = (star: string) =>
      schema.columnsOf(table).map((column) => {
        const name = star.slice(0, -1) + quote(column.name);
        return ` ${isMixed(column) ? asDate(name) : name} as ${quote(column.name)}`;
      }).join() + " ";
    this.#edits.set(`${span}`, { span, wrap });
  }

  /** The one table that a `*` stands for. */
  #tableOf([first, last]: Span): string | undefined {
    const { phrases, phrases: { words }, schema } = this.reading;
    const from = phrases.outermost(last).find((at) => words[at] === "from") ?? words.length;
    const rest = phrases.outermost(from + 1);
    const end = rest.findIndex((at) =>
      /^(?:where|group|order|union|intersect|except)$/.test(words[at])
    );
    const starts = [from, ...end < 0 ? rest : rest.slice(0, end)]
      .filter((at) => /^(?:from|join|,)$/.test(words[at])).map((at) => at + 1);
    const isMeant = (at: number) =>
      first === last ? starts.length === 1 : [at, words[at + 1] === "as" ? at + 2 : at + 1]
        .some((at) => phrases.nameAt(at) === phrases.nameAt(last - 2));
    const table = phrases.nameAt(starts.find(isMeant) ?? -1) ?? "";
    return schema.ownTables().includes(table) ? table : undefined;
  }

  /** A join by name has no expression that could be edited. */
  #checkJoins(): void {
    const { phrases, phrases: { words }, schema, source } = this.reading;
    const shared = (name: string) => this.#columns.get(name)!.length > 1;
    const names = words.flatMap((word, at) => {
      if (word === "natural") return [...this.#columns.keys()].filter(shared);
      if (word !== "using" || words[at + 1] !== "(") return [];
      return phrases.listAt(at + 2).map((item) => phrases.columnAt(item) ?? "");
    });
    for (const column of names.flatMap((name) => this.#columns.get(name) ?? []).filter(isStored)) {
      this.involved = true;
      if (!schema.isMixed(column)) continue;
      throw mistake(source, `${nameOf(column)} has times of several forms. Compare it with on.`);
    }
  }

  /** Edits the clocks that a new table has as defaults of its times. */
  #editDefaults(): void {
    const { phrases, phrases: { words } } = this.reading;
    for (const [first, last] of phrases.itemsOf([0, 0])) {
      const at = words.indexOf("default", first) + 1;
      if (typeOf(words[first + 1]).is !== "time" || at === 0 || at > last) continue;
      const value = phrases.operandAt(at);
      if (value !== undefined && this.#isClock(value)) this.#edit(value);
    }
  }

  /** Puts `span` in a `Date`'s form, unless it is sure to have that. */
  #edit(span: Span, suffix = ""): void {
    const { schema, defines } = this.reading;
    this.involved = true;
    // What a view or a trigger compares may come to hold any form.
    const isUniform = (origin: Origin) => !defines && isStored(origin) && !schema.isMixed(origin);
    if (this.#edits.has(`${span}`) || this.#origins(span).every(isUniform)) return;
    const isClock = this.#isClock(span);
    const wrap = (text: string) => (isClock ? `(${formatted(text)})` : asDate(text)) + suffix;
    this.#edits.set(`${span}`, { span, wrap });
  }

  #namesTime(): boolean {
    return this.reading.names.values().some((name) => this.#columns.get(name)?.some(isStored));
  }

  #holdsTime(span: Span): boolean {
    return this.#origins(span).some((origin) => origin === "clock" || isStored(origin));
  }

  #isClock(span: Span): boolean {
    const { phrases } = this.reading;
    if (span[0] === span[1]) return phrases.words[span[0]] === "current_timestamp";
    const name = phrases.functionAt(span);
    const [only, second] = name === "" ? phrases.itemsOf(span) : [];
    return name === "datetime" || only !== undefined && !second && this.#isClock(only);
  }

  /** A name stands for every column and result that has it. `seen` has those already followed. */
  #origins(span: Span, seen = new Set<string>()): Origin[] {
    const { phrases, queries } = this.reading;
    const through = (spans: readonly Span[] | undefined): Origin[] =>
      spans?.flatMap((part) => this.#origins(part, seen)) ?? ["other"];
    if (this.#isClock(span)) return ["clock"];
    const name = phrases.columnAt(span);
    if (name === "null" || name !== undefined && seen.has(name)) return [];
    if (name !== undefined) {
      seen.add(name);
      const origins = [...this.#columns.get(name) ?? [], ...through(this.#results.get(name) ?? [])];
      return origins.length > 0 ? origins : ["other"];
    }
    if (phrases.isQuery(span)) return through(columnsOf(queryIn(queries, span))[0]);
    if (phrases.words[span[0]] === "case" && phrases.across(span[0]) === span[1]) {
      return through(phrases.partsOfCase(span[0], /then|else/));
    }
    return through(
      PASSING.test(phrases.functionAt(span) ?? "?") ? phrases.itemsOf(span) : undefined,
    );
  }
}
