/**
 * A decimal column turns text into a float, and a trigger sees it only once digits have been lost.
 * So a value or a literal is checked before the statement runs, and anything else as it is computed.
 */
import type { Edit } from "./edits.ts";
import { EXACT_DIGITS, MISFIT } from "./guards.ts";
import type { Phrases, Span } from "./phrases.ts";
import type { Reading } from "./reading.ts";
import { type Column, nameOf } from "./schema.ts";

type Decimal = Column & { readonly type: { readonly is: "decimal" } };

const isDecimal = (column: Column | undefined): column is Decimal => column?.type.is === "decimal";

/** An integer of this many digits is kept as an integer. */
const WHOLE_DIGITS = 18;

function losesDigits(value: unknown, { type }: Decimal): boolean {
  if (typeof value !== "string" && typeof value !== "bigint") return false;
  const [, whole, fraction = ""] = /^\s*[-+]?(\d*)(\.\d*)?(?:e[-+]?\d+)?\s*$/i.exec(`${value}`) ??
    [];
  if (whole === undefined) return false;
  if (type.scale === 0 && /^[-+]?\d+$/.test(`${value}`) && whole.length <= WHOLE_DIGITS) {
    return false;
  }
  return (whole + fraction.slice(1)).replace(/^0+|0+$/g, "").length > EXACT_DIGITS;
}

/** SQL that gives `value`, or fails if `losesDigits`. Only a trigger can `raise`, so it misuses a path. */
function checked(value: string, column: Decimal): string {
  const digits = `trim(replace(substr(v, 1, instr(lower(v) || 'e', 'e') - 1), '.', ''), '0+- ')`;
  const isWhole = `length(ltrim(v, '+-')) <= ${WHOLE_DIGITS} and v not glob '*[.eE]*'`;
  const message = `${MISFIT}${nameOf(column)}`.replaceAll("'", "''");
  return `(select case when typeof(v) = 'text' and length(${digits}) > ${EXACT_DIGITS}
    and not (${column.type.scale === 0 ? isWhole : "0"})
    then json_extract('{}', '${message}' || substr(v, 1, 0)) else v end from (select ${value} as v))`;
}

/** Whether it is a value, a literal or the float that arithmetic gives. */
function needsNoEdit(phrases: Phrases, [first, last]: Span): boolean {
  const { words } = phrases;
  if (first === last) return /^(?:[?'.\d]|null$)/.test(words[first]);
  const isArithmetic = (at: number) => /^[-+*/%]$/.test(words[at]) && words[at + 1] !== ">";
  return phrases.outermost(first, last).some((at) => at > first && isArithmetic(at));
}

/** The edits that check what a statement computes for decimal columns. */
export function digitEdits({ phrases, fillings, defines }: Reading): Edit[] {
  return (defines ? [] : fillings).flatMap(({ columns, values, select }): Edit[] => {
    if (!columns.some(isDecimal)) return [];
    if (select !== undefined) {
      const names = columns.map((_, at) => `c${at}`);
      const results = columns.map((it, at) => isDecimal(it) ? checked(names[at], it) : names[at]);
      const wrap = (text: string) =>
        `with typelang_rows (${names}) as materialized (${text})
        select ${results} from typelang_rows where true`;
      return [{ span: select, wrap }];
    }
    return columns.flatMap((column, at) => {
      if (!isDecimal(column)) return [];
      const computed = values[at]?.filter((span) => !needsNoEdit(phrases, span)) ?? [];
      return computed.map((span) => ({ span, wrap: (text: string) => checked(text, column) }));
    });
  });
}

/** Makes the check of the values and literals that go straight into decimal columns, if any do. */
export function digitChecker(
  { source, phrases: { tokens, words }, fillings }: Reading,
  order: readonly number[] | undefined,
): ((values: readonly unknown[]) => void) | undefined {
  let count = 0;
  const places = words.map((word) => word === "?" ? count++ : undefined);
  const checks = fillings.flatMap(({ columns, values }) =>
    columns.flatMap((column, at) => {
      if (!isDecimal(column)) return [];
      return (values[at] ?? []).map(([first, last]) => ({
        column,
        place: first === last ? places[first] : undefined,
        literal: source.slice(tokens[first]?.start, tokens[last].end).replaceAll("'", ""),
      }));
    })
  );
  if (checks.length === 0) return undefined;
  return (values) => {
    for (const { column, place, literal } of checks) {
      const value = place === undefined ? literal : values[order?.[place] ?? place];
      if (losesDigits(value, column)) throw new Error(MISFIT + nameOf(column));
    }
  };
}
