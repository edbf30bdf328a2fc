/** SQLite stores five types. A column's declared type says which of PostgreSQL's it stands for. */
import { Secret } from "../../../runtime/mod.ts";
import { toDate, toInteger } from "../values.ts";
import type { Driver, Prepared, Row } from "./driver.ts";

export function toSqlite(value: unknown): unknown {
  // The driver binds every number as a float, which a text column would keep as "5.0".
  if (typeof value === "number") return Number.isSafeInteger(value) ? BigInt(value) : value;
  if (typeof value === "boolean") return value ? 1n : 0n;
  if (typeof value !== "object" || value === null) return value ?? null;
  if (value instanceof Uint8Array) return value;
  if (value instanceof Date) return value.toISOString();
  return value instanceof Secret ? value.reveal() : JSON.stringify(value);
}

export type Convert = (value: unknown) => unknown;

export const plain: Convert = (value) => typeof value === "bigint" ? toInteger(value) : value;

function parseJson(value: unknown): unknown {
  try {
    return typeof value === "string" ? JSON.parse(value) : value;
  } catch {
    return value;
  }
}

/** SQLite lets any value into any column. One of another type is left as it is, for a schema to find. */
function converter(type: string | null | undefined): Convert | undefined {
  const [, name, digits, scale] = /^(\w*)\s*(?:\((\d+)(?:,\s*(\d+))?\))?/.exec(type ?? "")!;
  switch (name.toLowerCase()) {
    case "bool":
    case "boolean":
      return (value) => value === 0 || value === 1 ? value === 1 : value;
    case "datetime":
    case "timestamp":
    case "timestamptz":
      return (value) => typeof value === "string" ? toDate(value) : value;
    case "json":
    case "jsonb":
      return parseJson;
    case "decimal":
    case "numeric":
      return (value) =>
        typeof value === "number" && digits !== undefined
          ? value.toFixed(Number(scale ?? 0))
          : typeof value === "number" || typeof value === "bigint"
          ? `${value}`
          : value;
  }
}

/** Where the driver cannot say, a result is taken for the column of its name in a table of the text. */
function guessTypes(driver: Driver, text: string): { name: string; type: string }[] {
  const words = new Set(text.toLowerCase().match(/[\p{L}\d_]+/gu));
  const all = driver.prepare(
    `select t.name as owner, c.name, c.type from sqlite_schema t, pragma_table_info(t.name) c
     where t.type = 'table'`,
  ).all() as { owner: string; name: string; type: string }[];
  const columns = all.filter(({ owner }) => words.has(owner.toLowerCase()));
  const aliases = [...text.matchAll(/(\w+|\))"?\s+as\s+"?(\w+)/gi)].map(([, source, name]) => ({
    name,
    type: columns.find((column) => column.name === source)?.type ?? "",
  }));
  return [...columns, ...aliases];
}

/** Makes rows of arrays, which the driver is much quicker to give than objects. */
export function fromArrays(prepared: Prepared): (cells: never) => Row {
  const columns = prepared.columns!();
  const names = columns.map(({ name }) => name);
  const converters = columns.map(({ type }) => converter(type));
  const blank = Object.fromEntries(names.map((name) => [name, null]));
  return (cells: unknown[]) => {
    const row: Row = { ...blank };
    for (let index = 0; index < names.length; index++) {
      const convert = converters[index];
      const value = plain(cells[index]);
      row[names[index]] = convert === undefined ? value : convert(value);
    }
    return row;
  };
}

/** Goes by names, for a statement whose columns another process may change. */
export function fromObjects(driver: Driver, prepared: Prepared, text: string): (row: never) => Row {
  const converters = new Map<string, Convert | undefined>();
  return (found: Row) => {
    const row = { ...found };
    for (const name in row) {
      if (!converters.has(name)) {
        converters.set(name, undefined);
        for (const column of prepared.columns?.() ?? guessTypes(driver, text)) {
          converters.set(column.name, converter(column.type));
        }
      }
      const convert = converters.get(name);
      row[name] = convert === undefined ? plain(row[name]) : convert(plain(row[name]));
    }
    return row;
  };
}
