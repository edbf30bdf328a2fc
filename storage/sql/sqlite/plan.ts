/** A statement made ready for one connection, as its schema is now. */
import { readText, type Text } from "../text.ts";
import { checkNames } from "../values.ts";
import { converter, plain, rowMaker, toSqlite } from "./columns.ts";
import { describe } from "./describe.ts";
import { digitChecker, digitEdits } from "./digits.ts";
import { type Driver, prepare, type Prepared, type Row } from "./driver.ts";
import { rewrite } from "./edits.ts";
import { Reading } from "./reading.ts";
import { type Schema, typeOf } from "./schema.ts";
import { Times } from "./times.ts";

export interface Plan {
  readonly prepared: Prepared;
  /** Whether it rests on what the schema was, so that it is wrong once another process changes that. */
  readonly fragile: boolean;
  bind(values: readonly unknown[]): unknown[];
  /** Throws if its rows could not be given whole. */
  readonly reader: () => (found: Row) => unknown;
}

export function plan(driver: Driver, schema: Schema, text: Text, raw = false): Plan {
  // A statement that is wrong is refused as it was written. It also has the columns' names and types.
  const written = prepare(driver, text.native);
  const reading = new Reading(text.native, schema);
  const { rewritten, involved } = edited(reading);
  const final = rewritten && readText(rewritten.text, "sqlite");
  const native = final?.native ?? text.native;
  const order = final?.order?.map((index) => text.order?.[index] ?? index) ?? text.order;

  let prepared = final ? prepare(driver, native) : written;
  const hasArrays = prepared.setReturnArrays !== undefined && prepared.columns !== undefined;
  if (hasArrays) prepared.setReturnArrays!(true);
  // As a subquery, its columns get names of their own, so that an object has room for all.
  else if (raw && text.kind === "read") {
    prepared = driver.prepare(`select * from (${native.replace(/[\s;]*$/, "")}\n)`);
  }
  // A read can be repeated if it meets a large integer, and a write cannot.
  prepared.setReadBigInts(text.kind === "other" || text.kind === "write" && text.returning);

  const reader = () => {
    if (raw) return (found: Row) => Object.values(found).map(plain);
    const columns = hasArrays ? written.columns!() : describe(driver, reading.phrases, text.native);
    checkNames(columns.map(({ name }) => name), text.native);
    const fieldOf = (name: string, key: string | number, type: string | null | undefined) => ({
      name,
      key,
      convert: converter(typeOf(type)),
    });
    if (hasArrays) return rowMaker(columns.map(({ name, type }, at) => fieldOf(name, at, type)));
    let toRow: ((found: Row) => Row) | undefined;
    const fieldAt = (key: string) => {
      const name = rewritten?.rename(key) ?? key;
      return fieldOf(name, key, columns.find((column) => column.name === name)?.type);
    };
    return (found: Row) => {
      toRow ??= rowMaker(Object.keys(found).map(fieldAt));
      return toRow(found);
    };
  };
  let toRow: ((found: Row) => unknown) | undefined;

  const checkDigits = digitChecker(reading, text.order);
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

/** The statement with its times in one form and its decimals checked, if it needs either. */
function edited(written: Reading) {
  let reading = written.withViews();
  const { edits, involved } = new Times(reading);
  if (edits.length === 0) reading = written;
  else if (reading !== written) written.checkViews();
  edits.push(...digitEdits(reading));
  const rewritten = edits.length === 0
    ? undefined
    : rewrite(reading.source, reading.phrases, edits);
  return { rewritten, involved };
}
