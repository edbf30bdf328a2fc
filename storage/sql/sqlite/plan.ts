/** A statement made ready for one connection, as its schema is now. */
import { readText, type Text } from "../text.ts";
import { checkNames } from "../values.ts";
import { converter, plain, rowMaker, toSqlite } from "./columns.ts";
import { describe } from "./describe.ts";
import { fitWrites } from "./digits.ts";
import { type Driver, prepare, type Prepared, type Row } from "./driver.ts";
import { Changes } from "./edits.ts";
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
  const written = prepareAsWritten(driver, text.native);
  const reading = new Reading(text.native, schema);
  const changes = new Changes(text.native, reading.phrases);
  const times = new Times(reading, changes);
  times.fit();
  times.check();
  fitWrites(reading, changes);
  const rewritten = changes.rewrite();
  const final = rewritten && readText(rewritten.text, "sqlite");
  const native = final?.native ?? text.native;

  let prepared = !final && written || prepare(driver, native);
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
    const columns = hasArrays
      ? (written ?? prepared).columns!()
      : describe(driver, reading.phrases, text.native);
    // A subquery or a view tells a repeated name from the first by a number.
    const asWritten = (name: string) =>
      text.native.includes(name) ? name : name.replace(/:\d+$/, "");
    checkNames(columns.map(({ name }) => asWritten(name)), text.native);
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

  const { order } = text;
  const { fits } = changes;
  return {
    prepared,
    fragile: text.starred || rewritten !== undefined || fits.length > 0,
    bind(given) {
      const values = bound(given, order);
      for (const { place, fit } of fits) values[place] = fit(values[place]);
      return final?.order === undefined ? values : bound(values, final.order);
    },
    reader: () => toRow ??= reader(),
  };
}

/** The values as SQLite takes them, one for each place. */
function bound(given: readonly unknown[], order: Text["order"]): unknown[] {
  const values = new Array(order?.length ?? given.length);
  for (let at = 0; at < values.length; at++) values[at] = toSqlite(given[order?.[at] ?? at]);
  return values;
}

/** Undefined if it needs a partial index, whose times it may match once both are in one form. */
function prepareAsWritten(driver: Driver, text: string): Prepared | undefined {
  try {
    return prepare(driver, text);
  } catch (error) {
    if (/ON CONFLICT clause does not match|no query solution/.test(`${error}`)) return undefined;
    throw error;
  }
}
