/**
 * PostgreSQL gives the sum of a `bigint` column the type `numeric`, as it does a sum of decimals. The
 * first is read as a whole number, and the column's type decides which it is, never the value.
 */
import { type Token, tokenize } from "../tokens.ts";
import { toInteger } from "../values.ts";
import { NUMERIC } from "./columns.ts";
import type { Answer } from "./driver.ts";

/** Selects those of the names `$1` that are `bigint` wherever the tables `$2` have them. */
export const WHOLE_COLUMNS = `
  select attname::text as name from pg_attribute
  where attname = any($1) and attrelid in (select to_regclass(name) from unnest($2::text[]) as name)
  group by attname having bool_and(atttypid = 'bigint'::regtype)`;

export interface Sums {
  /** The column that each field of the result is the sum of. */
  readonly columns: ReadonlyMap<string, string>;
  readonly tables: readonly string[];
}

const NAME = String.raw`(?:"[^"]+"|[\p{L}_][\p{L}\d_$]*)`;
const SUM = new RegExp(
  String
    .raw`(?:select|distinct|,) (coalesce \( )?sum \( (?:distinct )?(?:${NAME} \. )*(${NAME}) \)` +
    String.raw`(?: (?:filter|over) \((?:[^()]|\([^()]*\))*\))*(?: , \d+ \))?` +
    String.raw`(?: (?:as )?(?!from )(${NAME}))?(?= ,| from )`,
  "gu",
);
const TABLE = new RegExp(String.raw`(?:from|join) (${NAME}(?: \. ${NAME})?)`, "gu");

const spelled = ({ source, word }: Token) => source[0] === '"' ? source : word;
const bare = (name: string) => name.replaceAll('"', "");

export function hasNumeric({ fields }: Answer): boolean {
  return fields.some(({ dataTypeID }) => dataTypeID === NUMERIC);
}

/** Finds the fields that are `sum(column)`, alone or as the first argument of `coalesce`. */
export function sumsIn(text: string): Sums {
  const line = tokenize(text, "postgres").map(spelled).join(" ");
  const columns = new Map<string, string>();
  for (const [, coalesce, column, alias] of line.matchAll(SUM)) {
    columns.set(bare(alias ?? (coalesce ? "coalesce" : "sum")), bare(column));
  }
  const tables = [...line.matchAll(TABLE)].map(([, name]) => name.replace(" . ", "."));
  return { columns, tables };
}

export function readAsWhole({ rows }: Answer, fields: readonly string[]): void {
  for (const field of fields) {
    for (const row of rows) {
      const value = row[field];
      if (typeof value === "string" && /^-?\d+$/.test(value)) row[field] = toInteger(value);
    }
  }
}
