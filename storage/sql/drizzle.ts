/** Drizzle names and converts a row's columns after the query has run, so that is done for it here. */
import type { Statement } from "./operations.ts";
import { toDate, toExactText } from "./time.ts";

/**
 * A `select`, `insert`, `update` or `delete` of Drizzle's.
 * @internal
 */
export interface DrizzleQuery<Result = unknown> {
  /** Holds the type of its rows. */
  readonly _: { readonly result: Result };
  /** Compiles it. */
  toSQL(): { readonly sql: string; readonly params: readonly unknown[] };
}

interface Decoder {
  readonly columnType?: string;
  /** For an array, the column of its items. */
  readonly baseColumn?: Decoder;
  mapFromDriverValue(value: unknown): unknown;
}

/** A column, an expression, an expression with an alias, or a subquery. */
interface Field extends Partial<Decoder> {
  readonly table?: Readonly<Record<symbol, string>>;
  readonly decoder?: Decoder;
  readonly sql?: Field;
  readonly _?: Field;
}

interface Selected {
  readonly path: readonly string[];
  readonly field: Field;
}

interface Internals {
  readonly config?: { readonly fields?: object; readonly returning?: readonly Selected[] };
  readonly joinsNotNullableMap?: Readonly<Record<string, boolean>>;
  readonly tableConfig?: unknown;
}

const NAME = Symbol.for("drizzle:Name");
const COLUMNS = Symbol.for("drizzle:Columns");

function decoderOf(field: Field): Decoder | undefined {
  if (typeof field.mapFromDriverValue === "function") return field as Decoder;
  if (Object.getPrototypeOf(field) === Object.prototype || COLUMNS in field) return undefined;
  return field.decoder ?? field.sql?.decoder ?? field._?.sql?.decoder;
}

/** Drizzle's JSON columns parse any string that they get, so JSON that is parsed does not go to them. */
function decode(decoder: Decoder, cell: unknown): unknown {
  if (cell === null) return null;
  const { columnType, baseColumn } = decoder;
  if (columnType === "PgJson" || columnType === "PgJsonb") return cell;
  if (baseColumn && Array.isArray(cell)) return cell.map((item) => decode(baseColumn, item));
  const value = decoder.mapFromDriverValue(cell);
  // Our own `Date` remembers the digits that it has no room for.
  const exact = columnType === "PgTimestamp" && typeof cell === "string" && toDate(cell);
  return exact && exact.getTime() === Number(value) ? exact : value;
}

/** A part of Drizzle's SQL: a list of parts, a subquery, something that gives SQL, or a value. */
interface Chunk {
  readonly queryChunks?: unknown;
  readonly _?: { readonly sql?: unknown };
  getSQL?(): unknown;
  readonly encoder?: Decoder;
  value?: unknown;
}

/** The parts that hold a `Date` for a column of PostgreSQL's. */
function timesIn(part: unknown, seen: Set<unknown>): Chunk[] {
  if (typeof part !== "object" || part === null || seen.has(part)) return [];
  seen.add(part);
  if (Array.isArray(part)) return part.flatMap((item) => timesIn(item, seen));
  const chunk = part as Chunk;
  if (chunk.value instanceof Date && chunk.encoder?.columnType === "PgTimestamp") return [chunk];
  return timesIn(chunk.queryChunks ?? chunk._?.sql ?? chunk.getSQL?.(), seen);
}

/** Drizzle writes a `Date` with `toISOString`, so for that moment each is replaced by its exact text. */
function compile(query: DrizzleQuery): ReturnType<DrizzleQuery["toSQL"]> {
  const compiled = query.toSQL();
  if (!compiled.params.some((it) => typeof it === "string" && it.endsWith("Z"))) return compiled;
  const dates = new Map(timesIn(query, new Set()).map((chunk) => [chunk, chunk.value as Date]));
  try {
    for (const [chunk, date] of dates) chunk.value = { toISOString: () => toExactText(date) };
    return query.toSQL();
  } finally {
    for (const [chunk, date] of dates) chunk.value = date;
  }
}

function flatten(fields: object, path: readonly string[]): Selected[] {
  return Object.entries(Reflect.get(fields, COLUMNS) ?? fields).flatMap(([name, field]) =>
    decoderOf(field as Field) === undefined
      ? flatten(field as object, [...path, name])
      : [{ path: [...path, name], field: field as Field }]
  );
}

/** The statement, and the function that makes one of its rows into what the query's type says. */
export function fromDrizzle(query: DrizzleQuery): [Statement, ((row: never) => unknown)?] {
  const { config, joinsNotNullableMap: required, tableConfig } = query as Internals;
  if (config === undefined || tableConfig !== undefined) {
    throw new TypeError("Cannot run this Drizzle query: use select, insert, update or delete");
  }
  const { sql: text, params: values } = compile(query);
  const selected = config.returning ?? (config.fields && flatten(config.fields, []));
  if (selected === undefined) return [{ text, values }];

  // A group of columns from one table or subquery of an outer join is null when nothing was joined.
  // An expression in the group has no table, and may have a value even then.
  const groups = Map.groupBy(selected.filter(({ path }) => path.length > 1), ({ path }) => path[0]);
  const optional = [...groups].flatMap(([name, group]) => {
    const columns = group.filter(({ field }) => field.table !== undefined);
    const tables = new Set(columns.map(({ field }) => field.table![NAME]));
    const [table = name] = tables;
    if (tables.size > 1 || required?.[table] !== false) return [];
    const telling = columns.length === 0 || table === name ? group : columns;
    return [{ name, indexes: telling.map((each) => selected.indexOf(each)) }];
  });

  const toRow = (cells: readonly unknown[]) => {
    const row: Record<string, unknown> = {};
    selected.forEach(({ path, field }, index) => {
      let holder = row;
      for (const name of path.slice(0, -1)) holder = (holder[name] ??= {}) as typeof row;
      holder[path.at(-1)!] = decode(decoderOf(field)!, cells[index]);
    });
    for (const { name, indexes } of optional) {
      if (indexes.every((index) => cells[index] === null)) row[name] = null;
    }
    return row;
  };
  return [{ text, values, raw: true }, toRow];
}
