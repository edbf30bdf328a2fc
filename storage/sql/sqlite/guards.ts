/**
 * SQLite lets any value into any column. Temporary triggers refuse one that would not come back as
 * its column's type says. They belong to the connection, so the file's own schema stays as it is.
 */
import { type Driver, rowsOf } from "./driver.ts";
import { isOddTime, nameOf, quote, type Schema, type Type } from "./schema.ts";

/** How many decimal digits a float always keeps. */
export const EXACT_DIGITS = 15;

const LEAST = -(2n ** 63n);

const OURS = "from temp.sqlite_schema where type = 'trigger' and name glob 'typelang_*'";

export const MISFIT = "cannot store this value in ";
/** Is no refusal. It tells that a column of times is about to get its first in another form. */
export const ODD_TIME = "typelang: a time of another form in ";

/**
 * SQL that is true if `value` does not fit. The common tests call no function, since that would make
 * SQLite copy each page that a statement changes, in case it has to be undone.
 */
function misfit(type: Type, value: string): string | undefined {
  // Text and bytes sort after every number.
  const isText = `${value} >= ''`;
  if (type.is === "integer") {
    // The one whole float that the column does not turn into an integer.
    const isLeastFloat = `${value} = ${LEAST} and ${value} || '' <> '${LEAST}'`;
    return `${value} <> cast(${value} as integer) or ${isLeastFloat}`;
  }
  if (type.is === "float") return isText;
  if (type.is === "boolean") return `${value} not in (0, 1)`;
  if (type.is !== "decimal") return undefined;
  const { digits, scale } = type;
  const tests = [isText];
  const inexact = `abs(${value}) >= 1e${EXACT_DIGITS - scale} and typeof(${value}) = 'real' ` +
    `and cast(printf('%.${EXACT_DIGITS}g', ${value}) as real) <> ${value}`;
  if ((digits ?? Infinity) > EXACT_DIGITS) tests.push(inexact);
  if (digits !== undefined) {
    tests.push(`abs(${value} + 0.0) >= 1e${digits - scale}`);
    // The margin is for the error of adding floats.
    tests.push(
      `abs(${value} - round(${value}, ${scale})) > 1e-${scale + 3} + abs(${value}) * 3e-16`,
    );
  }
  return tests.join(" or ");
}

/** `mixed` names the columns of times that are known to have several forms. */
export function raiseGuards(
  driver: Driver,
  schema: Schema,
  mixed: ReadonlyMap<string, unknown>,
): void {
  dropGuards(driver);
  for (const table of schema.ownTables()) {
    const tests = schema.columnsOf(table).flatMap((column) => {
      const name = quote(column.name);
      const isWatched = column.type.is === "time" && !mixed.has(nameOf(column));
      const test = isWatched ? isOddTime(`new.${name}`) : misfit(column.type, `new.${name}`);
      const message = `${isWatched ? ODD_TIME : MISFIT}${nameOf(column)}`.replaceAll("'", "''");
      // What a refused statement has done is undone by the savepoint or the transaction around it.
      const raise = `select raise(${isWatched ? "abort" : "fail"}, '${message}')`;
      return test === undefined ? [] : [{ name, raise, test: `(${test})` }];
    });
    if (tests.length === 0) continue;
    const on = `on main.${quote(table)}`;
    // The table's own constraints go first.
    driver.exec(`create temp trigger ${quote(`typelang_insert_${table}`)} after insert ${on} begin
      ${tests.map(({ raise, test }) => `${raise} where ${test};`).join(" ")} end`);
    // An update pays only for the columns that it sets. What a row had before is not held against it.
    for (const [at, { name, raise, test }] of tests.entries()) {
      driver.exec(`create temp trigger ${quote(`typelang_${at}_${table}`)} after update of ${name}
        ${on} when ${test} and new.${name} is not old.${name} begin ${raise}; end`);
    }
  }
  driver.exec(`pragma temp.user_version = ${schema.version}`);
}

/** A column that a trigger names cannot be dropped, so they go before the schema changes. */
export function dropGuards(driver: Driver): void {
  for (const { name } of rowsOf<{ name: string }>(driver, `select name ${OURS}`)) {
    driver.exec(`drop trigger if exists temp.${quote(name)}`);
  }
  // A trigger whose table another process has dropped cannot be dropped, and yet keeps its name.
  if (rowsOf(driver, `select name ${OURS}`).length > 0) {
    driver.exec(`pragma writable_schema = on; delete ${OURS}; pragma writable_schema = reset`);
  }
  driver.exec("pragma temp.user_version = -1");
}
