/** Values on their way to and from PostgreSQL, where `pg` alone would differ from SQLite. */
import { Secret } from "../../../runtime/mod.ts";
import type { Request } from "../engine.ts";
import { checkNames, toDate, toInteger } from "../values.ts";
import type { Answer, Client, Parser } from "./driver.ts";

/** `pg` would write a date in the machine's zone, which a `timestamp` column then drops. */
export function toPostgres(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  return value instanceof Date
    ? value.toISOString()
    : value instanceof Secret
    ? value.reveal()
    : value;
}

const [BYTEA, INT8, DATE, TIMESTAMP] = [17, 20, 1082, 1114];
/** Dates, times and intervals, and arrays of them and of numerics, which Drizzle reads from text. */
const READ_BY_DRIZZLE = new Set([1082, 1114, 1184, 1186, 1115, 1182, 1185, 1187, 1231]);

const asText: Parser = (text) => text;

export function parsers(client: Client, raw: boolean): object {
  return {
    getTypeParser(type: number, format?: string): Parser {
      if (raw) return READ_BY_DRIZZLE.has(type) ? asText : client.getTypeParser(type, format);
      if (type === INT8) return toInteger;
      if (type === DATE) return asText;
      if (type === TIMESTAMP) return toDate;
      const parse = client.getTypeParser(type, format);
      return type === BYTEA ? (text) => new Uint8Array(parse(text) as Uint8Array) : parse;
    },
  };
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
