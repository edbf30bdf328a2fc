/**
 * SQLite lets any value into any column. Temporary triggers refuse one that would not come back as
 * its column's type says. They belong to the connection, so the file's own schema stays as it is.
 */
import { type Driver, rowsOf } from "./driver.ts";
import { hasDay, hasForm } from "./forms.ts";
import { nameOf, quote, type Schema, type Type } from "./schema.ts";

/** How many decimal digits a float always keeps. */
export const EXACT_DIGITS = 15;

const LEAST = -(2n ** 63n);

const OURS = "from temp.sqlite_schema where type = 'trigger' and name glob 'typelang_*'";

export const MISFIT = "cannot store this value in ";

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
  if (type.is === "time") return `not (${hasForm(value)} and ${hasDay(value)})`;
  if (type.is === "date") return `not ${hasDay(value)}`;
  if (type.is === "json") return `typeof(${value}) = 'text' and not json_valid(${value}, 2)`;
  if (type.is !== "decimal") return undefined;
  const { digits, scale } = type;
  const tests = [isText];
  const inexact = `abs(${value}) >= 1e${EXACT_DIGITS - scale} and typeof(${value}) = 'real' ` +
    `and cast(printf('%.${EXACT_DIGITS}g', ${value}) as real) <> ${value}`;
  if ((digits ?? Infinity) > EXACT_DIGITS) tests.push(inexact);
  if (digits !== undefined) tests.push(`abs(${value} + 0.0) >= 1e${digits - scale}`);
  return tests.join(" or ");
}

export function raiseGuards(driver: Driver, schema: Schema): void {
  dropGuards(driver);
  for (const table of schema.ownTables()) {
    const tests = schema.columnsOf(table).flatMap((column) => {
      const name = quote(column.name);
      const test = column.isGenerated ? undefined : misfit(column.type, `new.${name}`);
      const message = `${MISFIT}${nameOf(column)}`.replaceAll("'", "''");
      // What a refused statement has done is undone by the savepoint or the transaction around it.
      const raise = `select raise(fail, '${message}')`;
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
