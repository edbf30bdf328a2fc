/** Reads SQLite's errors by their messages, since the driver leaves the code out of some. */
import { mistake, type SqlError, unavailable, violation } from "../errors.ts";
import type { Driver } from "./driver.ts";

const OUTAGE =
  /^(?:database (?:is locked|or disk is full|disk image)|disk I\/O|unable to open|out of memory|attempt to write a readonly|locking protocol)/i;

export function isBusy(error: unknown): boolean {
  return error instanceof Error && /^(?:database is locked|locking protocol)/.test(error.message);
}

/** Gives the typed error, or throws the defect. */
export function toSqlError(error: unknown, text: string, driver: Driver | undefined): SqlError {
  if (!(error instanceof Error) || error instanceof Deno.errors.NotCapable) throw error;
  const { message, errcode } = error as Error & { errcode?: number };
  const [, kind, detail] = /^([A-Z ]+) constraint failed(?:: (.*))?/s.exec(message) ?? [];
  if (kind === "UNIQUE") return violation("unique", uniqueName(driver!, detail), message, text);
  if (kind === "CHECK") return violation("check", detail, message, text);
  if (kind === "FOREIGN KEY") return violation("foreignKey", undefined, message, text);
  if (kind === "NOT NULL") {
    return violation("notNull", `${detail.replace(".", "_")}_not_null`, message, text);
  }
  const misfit = /^bad JSON path: '(.*)'$/s.exec(message)?.[1] ?? message;
  if (/^(?:datatype mismatch|cannot store \w+ value|integer overflow)/.test(misfit)) {
    return violation("value", undefined, misfit, text);
  }
  // A trigger's `raise`.
  if (errcode === 1811) return violation("check", undefined, message, text);
  if (OUTAGE.test(message)) return unavailable("SQLite", message);
  throw message.startsWith("Cannot run the statement") ? error : mistake(text, message);
}

const unquote = (name: string) => name.trim().split(/\s/)[0].replace(/["`[\]]/g, "");

/** SQLite reports the columns. This finds the name they were given, or the one PostgreSQL would give. */
function uniqueName(driver: Driver, detail: string): string {
  const index = /^index '(.*)'$/.exec(detail)?.[1];
  if (index !== undefined) return index;
  const table = detail.slice(0, detail.indexOf("."));
  const columns = detail.split(", ").map((column) => column.slice(table.length + 1));
  const same = (names: readonly string[]) =>
    names.join().toLowerCase() === columns.join().toLowerCase();
  const ask = (column: string, from: string, value: string) =>
    driver.prepare(`select ${column} as it from ${from}`).all(value)
      .map((row) => (row as { it: string }).it);

  const created = ask("name", `pragma_index_list(?) where "unique" and origin = 'c'`, table)
    .find((name) => same(ask("name", "pragma_index_info(?) order by seqno", name)));
  if (created !== undefined) return created;

  const [definition = ""] = ask("sql", "sqlite_schema where name = ?", table);
  const named = /\bconstraint\s+(\S+)\s+(?:unique|primary\s+key)\s*(?:\(([^)]*)\))?/gi;
  for (const { 1: name, 2: listed, index } of definition.matchAll(named)) {
    // With no list, it is part of a column's definition, which begins with the column's name.
    const own = definition.slice(0, index).replace(/\([^()]*\)/g, "").split(/[(,]/).at(-1)!;
    if (same((listed ?? own).split(",").map(unquote))) return unquote(name);
  }
  const key = ask("name", "pragma_table_info(?) where pk > 0 order by pk", table);
  return same(key) ? `${table}_pkey` : `${table}_${columns.join("_")}_key`;
}
