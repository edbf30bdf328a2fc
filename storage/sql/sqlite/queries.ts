/** Finds the queries in a statement with what each gives, and the values that a write stores. */
import type { Phrases, Span } from "./phrases.ts";

export interface Result {
  readonly value: Span;
  readonly alias: string | undefined;
  readonly isStar: boolean;
}

/** A `select` or `values`, with those that `union` and the like join to it. */
export interface Query {
  readonly span: Span;
  /** The results of each `select`, and of each row of `values`. */
  readonly arms: readonly (readonly Result[])[];
  readonly isCompound: boolean;
  /** What `with name (…) as` calls its columns. */
  readonly names: readonly (string | undefined)[] | undefined;
}

const JOINS = /^(?:union|intersect|except)$/;

export function queriesIn(phrases: Phrases): Query[] {
  const { words } = phrases;
  return words.flatMap((word, at) => {
    const isLater = JOINS.test(words[at - 1]) || /^(?:all|default)$/.test(words[at - 1]);
    return (word === "select" || word === "values") && !isLater ? [queryAt(phrases, at)] : [];
  });
}

function queryAt(phrases: Phrases, first: number): Query {
  const { words } = phrases;
  const arms: Span[][] = [];
  let isCompound = false;
  let last = first;
  for (const at of phrases.outermost(first)) {
    const [word, next] = [words[at], words[at + 1]];
    if (word === ";" || word === "returning" || word === "on" && next === "conflict") break;
    last = phrases.across(at);
    isCompound ||= JOINS.test(word);
    if (word === "select") {
      arms.push(phrases.listAt(at + (/^(?:distinct|all)$/.test(next) ? 2 : 1)));
    } else if (word === "values") {
      for (const row of phrases.listAt(at + 1)) arms.push(phrases.itemsOf(row));
    }
  }
  const results = arms.map((arm) => arm.map((item) => resultOf(phrases, item)));
  const names = namesBefore(phrases, phrases.across(last + 1));
  return { span: [first, last], arms: results, isCompound, names };
}

function resultOf(phrases: Phrases, [first, last]: Span): Result {
  const { words } = phrases;
  const isStar = words[last] === "*";
  if (words[last - 1] === "as" && last > first) {
    return { value: [first, last - 2], alias: phrases.nameAt(last), isStar };
  }
  const isBare = phrases.operandAt(first)?.[1] === last - 1 && !/null$/.test(words[last]);
  const alias = isBare ? phrases.nameAt(last) : undefined;
  return { value: [first, alias === undefined ? last : last - 1], alias, isStar };
}

/** The list in `name (…) as (`, whose last parenthesis is at `open`. */
function namesBefore(phrases: Phrases, open: number): Query["names"] {
  const { words } = phrases;
  let at = open - 1;
  while (words[at] === "materialized" || words[at] === "not") at--;
  if (words[open] !== "(" || words[at] !== "as" || words[at - 1] !== ")") return undefined;
  return phrases.listAt(phrases.across(at - 1) + 1).map((item) => phrases.columnAt(item));
}

/** The values at each position of a query. An arm that has a `*` is left out. */
export function columnsOf(query: Query | undefined): Span[][] {
  const arms = query?.arms.filter((arm) => !arm.some(({ isStar }) => isStar)) ?? [];
  return (arms[0] ?? []).map((_, at) => arms.flatMap((arm) => arm[at] ? [arm[at].value] : []));
}

/** An `insert`, or the `set` of an update. */
export interface Store {
  readonly table: string;
  /** Undefined for all of the table's, in their order. */
  readonly columns: readonly (string | undefined)[] | undefined;
  /** What is known to go in each. */
  readonly values: readonly (readonly Span[])[];
  /** The query of an `insert … select`. */
  readonly select: Span | undefined;
}

export function storesIn(phrases: Phrases, queries: readonly Query[]): Store[] {
  const { words } = phrases;
  const stores: Store[] = [];
  const namesIn = (list: Span) => phrases.itemsOf(list).map((item) => phrases.columnAt(item));
  let table = "";
  for (const [at, word] of words.entries()) {
    if (word === "set") {
      for (const [first, last] of phrases.listAt(at + 1)) {
        const value: Span = [phrases.across(first) + 2, last];
        const isRow = words[first] === "(";
        const query = isRow && phrases.isQuery(value) && queryIn(queries, value);
        const row = isRow ? phrases.itemsOf(value) : [value];
        const values = query ? columnsOf(query) : row.map((item) => [item]);
        const columns = isRow ? namesIn([first, last]) : [phrases.nameAt(first)];
        stores.push({ table, columns, values, select: undefined });
      }
    }
    if (word !== "into" && (word !== "update" || words[at - 1] === "do")) continue;
    let name = words[at + 1] === "or" ? at + 3 : at + 1;
    if (words[name + 1] === ".") name += 2;
    table = phrases.nameAt(name) ?? "";
    if (word === "update") continue;
    const list = words[name + 1] === "as" ? name + 3 : name + 1;
    const first = words[list] === "(" ? phrases.across(list) + 1 : list;
    const start = phrases.outermost(first).find((at) => /^(?:select|values|;)$/.test(words[at]));
    const query = queries.find(({ span }) => span[0] === start);
    if (query === undefined) continue;
    stores.push({
      table,
      columns: first === list ? undefined : namesIn([list, first]),
      values: columnsOf(query),
      select: words[first] === "values" && !query.isCompound ? undefined : [first, query.span[1]],
    });
  }
  return stores;
}

/** The query that fills the parentheses `span`. */
export function queryIn(queries: readonly Query[], [, close]: Span): Query | undefined {
  return queries.find(({ span }) => span[1] === close - 1);
}
