/** Drizzle names and converts a row's columns after the query has run, so that is done for it here. */
import type { Statement } from "./operations.ts";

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
  const { sql: text, params: values } = query.toSQL();
  const selected = config.returning ?? (config.fields && flatten(config.fields, []));
  if (selected === undefined) return [{ text, values }];

  /** A group of columns from one table of an outer join is null when nothing was joined. */
  const optional = [...Map.groupBy(selected, ({ path }) => path[0])].filter(([, group]) => {
    const table = group[0].field.table?.[NAME];
    return table !== undefined && required?.[table] === false &&
      group.every(({ path, field }) => path.length === 2 && field.table?.[NAME] === table);
  }).map(([name]) => name);

  const toRow = (cells: readonly unknown[]) => {
    const row: Record<string, unknown> = {};
    selected.forEach(({ path, field }, index) => {
      let holder = row;
      for (const name of path.slice(0, -1)) holder = (holder[name] ??= {}) as typeof row;
      const cell = cells[index];
      holder[path.at(-1)!] = cell === null ? null : decoderOf(field)!.mapFromDriverValue(cell);
    });
    for (const name of optional) {
      if (Object.values(row[name] as object).every((value) => value === null)) row[name] = null;
    }
    return row;
  };
  return [{ text, values, raw: true }, toRow];
}
