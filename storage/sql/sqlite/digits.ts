/**
 * A column of numbers turns text into a float, and a trigger sees it only once digits have been lost.
 * So a value or a literal is fitted before the statement runs, and anything else as it is computed.
 * As on PostgreSQL, a decimal is rounded to the places of its column.
 */
import { converter } from "./columns.ts";
import type { Changes, Fit } from "./edits.ts";
import { asTime } from "./forms.ts";
import { EXACT_DIGITS, MISFIT } from "./guards.ts";
import type { Reading } from "./reading.ts";
import { type Column, nameOf } from "./schema.ts";

type Decimal = Column & { readonly type: { readonly is: "decimal" } };

const isDecimal = (column: Column | undefined): column is Decimal => column?.type.is === "decimal";

/** An integer of this many digits is kept as an integer. */
const WHOLE_DIGITS = 18;

const NUMBER = /^\s*[-+]?(?=\.?\d)(\d*)\.?(\d*)(e[-+]?\d+)?\s*$/i;

const countOf = (digits: string) => digits.replace(/^0+|0+$/g, "").length;

function toWhole(column: Column): Fit {
  return (value) => {
    if (typeof value !== "string") return value;
    const [, whole, fraction, exponent] = NUMBER.exec(value) ?? [];
    if (whole === undefined || countOf(whole + fraction) <= EXACT_DIGITS) return value;
    if (exponent === undefined && countOf(fraction) === 0) return value.split(".")[0];
    throw new Error(MISFIT + nameOf(column));
  };
}

function toDecimal(column: Decimal): Fit {
  const { digits, scale } = column.type;
  const format = converter(column.type)!;
  return (value) => {
    const [, whole, fraction, exponent] = NUMBER.exec(`${value}`) ?? [];
    if (whole === undefined || value instanceof Uint8Array) return value;
    const isWhole = scale === 0 && /^[-+]?\d+$/.test(`${value}`) && whole.length <= WHOLE_DIGITS;
    if (typeof value !== "number" && !isWhole && countOf(whole + fraction) > EXACT_DIGITS) {
      throw new Error(MISFIT + nameOf(column));
    }
    const mayRound = digits !== undefined && (fraction.length > scale || exponent !== undefined);
    return mayRound ? format(Number(value)) : value;
  };
}

/** SQL that does the same. Only a trigger can `raise`, so it fails by a wrong path. */
function computed(value: string, column: Decimal, isArithmetic: boolean): string {
  const { digits, scale } = column.type;
  const written = `trim(replace(substr(v, 1, instr(lower(v) || 'e', 'e') - 1), '.', ''), '0+- ')`;
  const isWhole = `length(ltrim(v, '+-')) <= ${WHOLE_DIGITS} and v not glob '*[.eE]*'`;
  const isLong = `typeof(v) = 'text' and length(${written}) > ${EXACT_DIGITS}
    and not (${scale === 0 ? isWhole : "0"})`;
  // A float this large can lose a cent, and still look exact.
  const isLarge = `typeof(v) = 'real' and abs(v) >= 1e${EXACT_DIGITS - Math.min(scale, 2)}`;
  const message = `${MISFIT}${nameOf(column)}`.replaceAll("'", "''");
  // A half that a float holds as a little less must still round up.
  const nudged = `v + sign(v) * (1e-${scale + 6} + abs(v) * 2e-16)`;
  const rounding = `when typeof(v) <> 'integer' and sign(v) and abs(v) < 1e${EXACT_DIGITS - scale}
    then round(${nudged}, ${scale})`;
  return `(select case when ${isLong} or ${isArithmetic ? isLarge : 0}
    then json_extract('{}', '${message}' || substr(v, 1, 0))
    ${digits === undefined ? "" : rounding} else v end from (select ${value} as v))`;
}

/** Fits what a statement writes to columns of numbers, and the times of an `insert … select`. */
export function fitWrites({ phrases, fillings, defines }: Reading, changes: Changes): void {
  for (const { columns, values, select } of defines ? [] : fillings) {
    const isArithmetic = (at: number) => (values[at] ?? []).some((it) => phrases.isArithmetic(it));
    for (const [at, column] of columns.entries()) {
      if (column?.type.is === "integer") {
        for (const span of values[at] ?? []) changes.fit(span, toWhole(column));
      }
      if (!isDecimal(column)) continue;
      const fit = toDecimal(column);
      for (const span of values[at] ?? []) {
        if (changes.fit(span, fit) || select !== undefined) continue;
        changes.wrap(span, (text) => computed(text, column, phrases.isArithmetic(span)));
      }
    }
    if (select === undefined) continue;
    const names = columns.map((_, at) => `c${at}`);
    const results = columns.map((column, at) => {
      if (isDecimal(column)) return computed(names[at], column, isArithmetic(at));
      return column?.type.is === "time" ? asTime(names[at]) : names[at];
    });
    if (`${results}` === `${names}`) continue;
    changes.wrap(select, (text) =>
      `with typelang_rows (${names}) as materialized (${text})
      select ${results} from typelang_rows where true`);
  }
}
