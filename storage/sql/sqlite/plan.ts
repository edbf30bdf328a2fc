/** A statement made ready for one connection, as its schema is now. */
import { readText, statementsOf, type Text } from "../text.ts";
import { checkNames } from "../values.ts";
import { converter, plain, rowMaker, toSqlite } from "./columns.ts";
import { describe } from "./describe.ts";
import { type Driver, prepare, type Prepared, type Row } from "./driver.ts";
import { losesDigits, MISFIT } from "./guards.ts";
import { Phrases } from "./phrases.ts";
import { nameOf, type Schema, typeOf } from "./schema.ts";
import { columnOf, rewrite, timesIn } from "./times.ts";

export interface Plan {
  readonly prepared: Prepared;
  /** Whether it rests on what the schema was, so that it is wrong once another process changes that. */
  readonly fragile: boolean;
  bind(values: readonly unknown[]): unknown[];
  /** Throws if its rows could not be given whole. */
  readonly reader: () => (found: Row) => unknown;
}

export function plan(driver: Driver, schema: Schema, text: Text, raw = false): Plan {
  const phrases = new Phrases(statementsOf(text.native, "sqlite")[0]);
  const { spans: times, involved } = timesIn(phrases, schema);
  const rewritten = times.length === 0 ? undefined : rewrite(text.native, phrases, times);
  const final = rewritten && readText(rewritten.text, "sqlite");
  const native = final?.native ?? text.native;
  const order = final?.order?.map((index) => text.order?.[index] ?? index) ?? text.order;

  let prepared = prepare(driver, native);
  const hasArrays = prepared.setReturnArrays !== undefined && prepared.columns !== undefined;
  if (hasArrays) prepared.setReturnArrays!(true);
  // As a subquery, its columns get names of their own, so that an object has room for all.
  else if (raw && text.kind === "read") {
    prepared = driver.prepare(`select * from (${native.replace(/[\s;]*$/, "")}\n)`);
  }
  // A read can be repeated if it meets a large integer, and a write cannot.
  prepared.setReadBigInts(text.kind !== "read");

  const reader = () => {
    if (raw) return (found: Row) => Object.values(found).map(plain);
    const columns = hasArrays ? prepared.columns!() : describe(driver, phrases, text.native);
    checkNames(columns.map(({ name }) => name), text.native);
    const fieldOf = (name: string, key: string | number, type: string | null | undefined) => ({
      name: rewritten?.rename(name) ?? name,
      key,
      convert: converter(typeOf(type)),
    });
    if (hasArrays) return rowMaker(columns.map(({ name, type }, at) => fieldOf(name, at, type)));
    let toRow: ((found: Row) => Row) | undefined;
    const typeNamed = (key: string) => columns.find(({ name }) => name === key)?.type;
    return (found: Row) => {
      toRow ??= rowMaker(Object.keys(found).map((key) => fieldOf(key, key, typeNamed(key))));
      return toRow(found);
    };
  };
  let toRow: ((found: Row) => unknown) | undefined;

  const checkDigits = digitChecker(phrases, schema, text);
  return {
    prepared,
    fragile: text.starred || involved,
    bind(values) {
      checkDigits?.(values);
      return order === undefined ? values.map(toSqlite) : order.map((at) => toSqlite(values[at]));
    },
    reader: () => toRow ??= reader(),
  };
}

/** Makes the check of the values and literals that go straight into decimal columns, if any do. */
function digitChecker(phrases: Phrases, schema: Schema, { native, order }: Text) {
  const { tokens, words } = phrases;
  let count = 0;
  const places = words.map((word) => word === "?" ? count++ : undefined);
  const checks = [...phrases.stored()].flatMap(({ table, column: name, value: [first, last] }) => {
    const column = columnOf(schema, table, name);
    if (column?.type.is !== "decimal") return [];
    const { type } = column;
    const place = first === last ? places[first] : undefined;
    const literal = native.slice(tokens[first].start, tokens[last].end).replaceAll("'", "");
    return (values: readonly unknown[]) => {
      const value = place === undefined ? literal : values[order?.[place] ?? place];
      if (losesDigits(value, type)) throw new Error(MISFIT + nameOf(column));
    };
  });
  if (checks.length === 0) return undefined;
  return (values: readonly unknown[]) => checks.forEach((check) => check(values));
}
