/** Values on their way to and from PostgreSQL, where `pg` alone would change them. */
import { Secret } from "../../../runtime/mod.ts";
import { mayHoldBigInteger, readJson } from "../../../runtime/support.ts";
import type { Request } from "../engine.ts";
import { toDate, toExactText } from "../time.ts";
import { checkNames, toInteger } from "../values.ts";
import type { Answer, Client, Parser } from "./driver.ts";

export function toPostgres(value: unknown): unknown {
  // A column of JSON would take `{}` for an object. A form feed is a space only in an array.
  return Array.isArray(value) && value.length === 0 ? "{\f}" : toItem(value);
}

/** `pg` would write a date in the machine's zone, which a `timestamp` column then drops. */
function toItem(value: unknown): unknown {
  // JavaScript would print the last digits of a large whole number as zeros.
  if (typeof value === "number" && Math.abs(value) > 2 ** 53 && Math.abs(value) < 2 ** 63) {
    return BigInt(value);
  }
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Date) return toExactText(value);
  if (Array.isArray(value)) return value.map(toItem);
  return value instanceof Secret ? value.reveal() : value;
}

/** The numbers of the types, from the table `pg_type`. */
const BYTEA = 17;
const INT8 = 20;
const TEXT = 25;
const JSON_TEXT = 114;
const TEXT_ARRAY = 1009;
const DATE = 1082;
const TIMESTAMP = 1114;
const TIMESTAMPTZ = 1184;
const INTERVAL = 1186;
export const NUMERIC = 1700;
const JSONB = 3802;
/** The type of the items of each type of array. */
const ITEMS = new Map([
  [143, TEXT], // xml
  [199, JSON_TEXT],
  [1001, BYTEA],
  [1002, TEXT], // "char"
  [1003, TEXT], // name
  [1016, INT8],
  [1115, TIMESTAMP],
  [1182, DATE],
  [1185, TIMESTAMPTZ],
  [1187, INTERVAL],
  [1231, NUMERIC],
  [3807, JSONB],
]);
const TIMES = new Set([DATE, TIMESTAMP, TIMESTAMPTZ, INTERVAL]);

const asText: Parser = (text) => text;

/** `infinity`, and a year before 1 or after 9999, stay text. */
const asTime: Parser = (text) => toDate(text) ?? text;

interface Parsers {
  getTypeParser(type: number): Parser;
  arrayOf(item: number): Parser;
}

export function parsers(client: Client, raw: boolean): Parsers {
  const converting = (type: number): Parser => {
    if (type === INT8) return toInteger;
    if (type === DATE) return asText;
    if (type === TIMESTAMP || type === TIMESTAMPTZ) return asTime;
    const parse = client.getTypeParser(type);
    if (type === JSON_TEXT || type === JSONB) {
      return (text) => mayHoldBigInteger(text) ? readJson(text, "id") : parse(text);
    }
    return type === BYTEA ? (text) => new Uint8Array(parse(text) as Uint8Array) : parse;
  };
  const forDrizzle = (type: number) => TIMES.has(type) ? asText : client.getTypeParser(type);
  const parserOf = raw ? forDrizzle : converting;
  const arrayOf = (item: number): Parser => {
    const split = client.getTypeParser(TEXT_ARRAY);
    const parse = parserOf(item);
    const convert = (part: unknown): unknown => {
      if (Array.isArray(part)) return part.map(convert);
      return part === null ? null : parse(part as string);
    };
    return (text) => convert(split(text));
  };
  const getTypeParser = (type: number) => {
    const item = ITEMS.get(type);
    return item === undefined ? parserOf(type) : arrayOf(item);
  };
  return { getTypeParser, arrayOf };
}

/** The number of the first type that PostgreSQL does not come with. */
const FIRST_OWN_TYPE = 16_384;

/** Selects those of the types `$1` that are arrays, each with the type that its items are sent as. */
export const ITEM_TYPES = `
  with recursive items (list, item) as (
    select oid, typelem from pg_type where oid = any($1) and typcategory = 'A'
    union all select list, typbasetype from items join pg_type on oid = item and typtype = 'd'
  ) select list, item from items join pg_type on oid = item and typtype <> 'd'`;

/** The fields that may be arrays of an enum or a domain, which `pg` leaves as text. */
export function unreadArrays({ fields, rows }: Answer): Answer["fields"] {
  const isArray = (cell: unknown) => typeof cell === "string" && /^[[{]/.test(cell);
  return fields.filter(({ name, dataTypeID }) =>
    dataTypeID >= FIRST_OWN_TYPE && rows.some((row) => isArray(row[name]))
  );
}

function changes({ command, rowCount }: Answer): number {
  return /^(?:INSERT|UPDATE|DELETE|MERGE)$/.test(command ?? "") ? rowCount ?? 0 : 0;
}

export function toAnswer(answers: readonly Answer[], { wanted, statement }: Request): unknown {
  if (wanted === "run") return { changes: answers.reduce((sum, each) => sum + changes(each), 0) };
  const [{ rows, fields }] = answers;
  if (!statement.raw) checkNames(fields.map(({ name }) => name), statement.text);
  return wanted === "first" ? rows[0] : rows;
}
