/** SQLite stores five types. A column's declared type says which of PostgreSQL's it stands for. */
import { Secret } from "../../../runtime/mod.ts";
import { readJson, writeJson } from "../../../runtime/support.ts";
import { toDate, toExactText } from "../time.ts";
import { toInteger } from "../values.ts";
import type { Row } from "./driver.ts";
import type { Type } from "./schema.ts";

export function toSqlite(value: unknown): unknown {
  // The driver binds every number as a float, which a text column would keep as "5.0".
  if (typeof value === "number") {
    // V8 converts in place only what it can see to have 32 bits.
    if ((value | 0) === value) return BigInt(value | 0);
    return Number.isSafeInteger(value) ? BigInt(value) : value;
  }
  if (typeof value === "boolean") return value ? 1n : 0n;
  if (typeof value !== "object" || value === null) return value ?? null;
  if (value instanceof Uint8Array) return value;
  if (value instanceof Date) return toExactText(value);
  if (Array.isArray(value)) throw new Error("SQLite has no arrays. Use sql.list or sql.json.");
  return value instanceof Secret ? value.reveal() : writeJson(value, "store JSON", "database");
}

export type Convert = (value: unknown) => unknown;

/** The driver refuses to give a large integer as a number, except for this one. */
const LEAST_INTEGER = -(2 ** 63);

export function plain(value: unknown): unknown {
  if (typeof value === "bigint") return toInteger(value);
  return value === LEAST_INTEGER ? BigInt(value) : value;
}

function parseJson(value: unknown): unknown {
  try {
    return typeof value === "string" ? readJson(value, "id") : value;
  } catch {
    return value;
  }
}

/** A value of another type, which another program may have stored, is left for a schema to find. */
export function converter(type: Type): Convert | undefined {
  if (type.is === "boolean") return (value) => value === 0 || value === 1 ? value === 1 : value;
  if (type.is === "time") return (value) => typeof value === "string" && toDate(value) || value;
  if (type.is === "float") return (value) => typeof value === "bigint" ? Number(value) : value;
  if (type.is === "json") return parseJson;
  if (type.is !== "decimal") return undefined;
  const { format } = new Intl.NumberFormat("en", {
    useGrouping: false,
    signDisplay: "negative",
    minimumFractionDigits: Math.min(type.scale, 100),
    maximumFractionDigits: type.digits === undefined ? 100 : Math.min(type.scale, 100),
  });
  // As text, a float has its shortest digits, and not those of its binary fraction.
  return (value) =>
    Number.isFinite(value) || typeof value === "bigint" ? format(`${value as number}`) : value;
}

export interface Field {
  readonly name: string;
  /** Where the driver's row has it. */
  readonly key: string | number;
  readonly convert: Convert | undefined;
}

export function rowMaker(fields: readonly Field[]): (found: Row) => Row {
  const blank = Object.fromEntries(fields.map(({ name }) => [name, null]));
  return (found) => {
    const row: Row = { ...blank };
    for (let index = 0; index < fields.length; index++) {
      const { name, key, convert } = fields[index];
      const value = plain(found[key]);
      row[name] = convert === undefined ? value : convert(value);
    }
    return row;
  };
}
