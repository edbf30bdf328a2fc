/**
 * Brings the times in a file to a `Date`'s form, along with the defaults, checks, indexes, views and
 * triggers that make or compare them. It changes all or nothing, and a file that has only that form
 * is not written.
 */
import { type Driver, rowsOf } from "./driver.ts";
import { Changes } from "./edits.ts";
import { asExactTime, hasDay, hasForm } from "./forms.ts";
import { Reading } from "./reading.ts";
import { type Column, nameOf, quote, Schema } from "./schema.ts";
import { Times } from "./times.ts";

interface Definition {
  readonly type: string;
  readonly name: string;
  readonly sql: string;
}

interface Work {
  readonly schema: Schema;
  readonly columns: readonly Column[];
  /** All of the file's, each with the text that it is to get, if that is another. */
  readonly definitions: readonly (Definition & { readonly edited: string | undefined })[];
}

/** SQL that is true if a column has a time in another form. What is no time is left as it is. */
const isOdd = (name: string) =>
  `not ${hasForm(name)} and ${hasDay(name)} and julianday(${name}) is not null`;

/** Returns false if there are times to convert, but the file is read-only. Call it with no transaction. */
export function convertTimes(driver: Driver): boolean {
  if (workIn(driver) === undefined) return true;
  const keys = pragma(driver, "foreign_keys");
  // Keys change on both sides, so nothing must cascade. A check would see a row half converted.
  driver.exec("pragma foreign_keys = off; pragma ignore_check_constraints = on");
  driver.enableDefensive?.(false);
  try {
    driver.exec("begin immediate");
    // Another process may have done it meanwhile.
    const work = workIn(driver);
    if (work !== undefined) convert(driver, work);
    driver.exec("commit");
    return true;
  } catch (error) {
    // Outside a transaction, a savepoint begins one, so there is always one to roll back.
    driver.exec("savepoint typelang_failed; rollback; pragma writable_schema = reset");
    if (/readonly/.test(`${error}`)) return false;
    throw error;
  } finally {
    driver.enableDefensive?.(true);
    driver.exec(`pragma foreign_keys = ${keys}; pragma ignore_check_constraints = off`);
  }
}

function pragma(driver: Driver, name: string): number {
  return rowsOf<Record<string, number>>(driver, `pragma ${name}`)[0][name];
}

function workIn(driver: Driver): Work | undefined {
  const schema = new Schema(driver, 0, true);
  const times = schema.ownTables().flatMap((table) => schema.columnsOf(table))
    .filter(({ type }) => type.is === "time");
  if (times.length === 0) return undefined;
  const columns = times.filter(({ table, name, isGenerated }) => {
    const text = `select 1 from ${quote(table)} where ${isOdd(quote(name))} limit 1`;
    return !isGenerated && rowsOf(driver, text).length > 0;
  });
  const text = `select type, name, sql from sqlite_schema where sql is not null
    order by type = 'trigger', rowid`;
  const definitions = rowsOf<Definition>(driver, text).map((definition) => {
    const reading = new Reading(definition.sql, schema);
    const changes = new Changes(definition.sql, reading.phrases);
    new Times(reading, changes).fit();
    return { ...definition, edited: changes.rewrite()?.text };
  });
  const isDue = columns.length > 0 || definitions.some(({ edited }) => edited !== undefined);
  return isDue ? { schema, columns, definitions } : undefined;
}

function convert(driver: Driver, { schema, columns, definitions }: Work): void {
  const orphans = orphansIn(driver);
  // Every trigger is taken down, so that none fires.
  const remade = definitions.filter(({ type, edited }) =>
    type === "trigger" || type !== "table" && edited !== undefined
  );
  for (const { type, name } of remade) driver.exec(`drop ${type} if exists ${quote(name)}`);
  for (const column of columns) {
    const name = quote(column.name);
    // `or abort` overrules a key's own `on conflict replace`.
    const update = `update or abort ${quote(column.table)} set ${name} = ${asExactTime(name)}`;
    attempt(driver, `${update} where ${isOdd(name)}`, nameOf(column));
  }
  for (const { type, name, edited } of definitions) {
    if (type === "table" && edited !== undefined) redefine(driver, schema, name, edited);
  }
  for (const { name, sql, edited } of remade) attempt(driver, edited ?? sql, name);
  if (orphansIn(driver) > orphans) {
    throw refusal(columns.map(nameOf).join(", "), "a foreign key joins one to a column of text");
  }
}

/** Changes a table's expressions in place: https://sqlite.org/lang_altertable.html#otheralter */
function redefine(driver: Driver, schema: Schema, table: string, text: string): void {
  const version = pragma(driver, "schema_version");
  driver.exec("pragma writable_schema = on");
  driver.prepare("update sqlite_schema set sql = ? where type = 'table' and name = ?")
    .run(text, table);
  driver.exec(`pragma schema_version = ${version + 1}; pragma writable_schema = reset`);
  // This fails, before the commit, if SQLite cannot read the new text.
  driver.exec(`select 1 from ${quote(table)} limit 0`);
  const columns = schema.columnsOf(table.toLowerCase());
  if (!columns.some(({ isGenerated }) => isGenerated)) return;
  // What is generated is computed again, in the rows and in the indexes.
  const name = quote(columns.find(({ isGenerated }) => !isGenerated)!.name);
  const reindex = `reindex main.${quote(table)}`;
  const touch = `update or abort ${quote(table)} set ${name} = ${name}`;
  attempt(driver, `${reindex}; ${touch}; ${reindex}`, table);
}

function attempt(driver: Driver, script: string, subject: string): void {
  try {
    driver.exec(script);
  } catch (error) {
    if (!/UNIQUE constraint/.test(`${error}`)) throw error;
    throw refusal(subject, "two rows have one time in two forms, and a key allows only one");
  }
}

function refusal(subject: string, cause: string): Error {
  const advice = "Nothing was changed. Mend that with another program, such as sqlite3.";
  return new Error(`the times in ${subject} cannot be put in one form: ${cause}. ${advice}`);
}

function orphansIn(driver: Driver): number {
  try {
    return rowsOf<{ n: number }>(driver, "select count(*) as n from pragma_foreign_key_check")[0].n;
  } catch (error) {
    // SQLite cannot check a key that refers to no key.
    if (!/foreign key mismatch/.test(`${error}`)) throw error;
    return 0;
  }
}
