/** Values on their way to and from PostgreSQL, where `pg` alone would differ from SQLite. */
import { Secret } from "../../../runtime/mod.ts";
import type { Request } from "../engine.ts";
import { toDate, toInteger } from "../values.ts";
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

const [BYTEA, INT8, DATE, TIMESTAMP, NUMERIC] = [17, 20, 1082, 1114, 1700];
/** Dates, times and intervals, and arrays of them and of numerics, which Drizzle reads from text. */
const READ_BY_DRIZZLE = new Set([1082, 1114, 1184, 1186, 1115, 1182, 1185, 1187, 1231]);

const asText: Parser = (text) => text;

function parsers(client: Client, raw: boolean): object {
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

/**
 * `pg` is slow to copy a query's own properties, so this one inherits them. They have been read by
 * the time that `client.query` returns, so one object serves for all.
 */
const inherited = { text: "", queryMode: "", rowMode: "", types: {} };
const query: typeof inherited = Object.create(inherited);

/** Makes the queries of one client. Each must be sent before the next is made. */
export function queriesOf(client: Client): (request: Request) => { readonly text: string } {
  const [converted, raw] = [parsers(client, false), parsers(client, true)];
  return ({ statement, text }) => {
    if (text.kind === "script") return { text: text.native };
    inherited.text = text.native;
    // In this mode the server refuses a second statement, should one have gone unseen in the text.
    // Without it, a statement with no values goes as one message in place of five.
    inherited.queryMode = text.native.includes(";") ? "extended" : "";
    inherited.rowMode = statement.raw ? "array" : "";
    inherited.types = statement.raw ? raw : converted;
    return query;
  };
}

function changes({ command, rowCount }: Answer): number {
  return /^(?:INSERT|UPDATE|DELETE|MERGE)$/.test(command ?? "") ? rowCount ?? 0 : 0;
}

export function toAnswer(answer: Answer | Answer[], { wanted, statement }: Request): unknown {
  if (wanted === "run") return { changes: [answer].flat().reduce((n, a) => n + changes(a), 0) };
  const { rows, fields } = answer as Answer;
  for (const { name, tableID, dataTypeID } of fields) {
    if (dataTypeID !== NUMERIC || tableID !== 0 || statement.raw) continue;
    // The sum of a `bigint` column is a `numeric`.
    for (const row of rows) {
      const value = row[name];
      if (typeof value === "string" && /^-?\d+$/.test(value)) row[name] = toInteger(value);
    }
  }
  return wanted === "first" ? rows[0] : rows;
}
