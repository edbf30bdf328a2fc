/** Reads PostgreSQL's codes: https://www.postgresql.org/docs/current/errcodes-appendix.html */
import { mistake, type SqlError, unavailable, violation } from "../errors.ts";
import type { Fault } from "./driver.ts";

const KINDS = {
  "23001": "foreignKey",
  "23502": "notNull",
  "23503": "foreignKey",
  "23505": "unique",
  "23P01": "unique",
} as const;

/** Too long, out of range, or not the text of a number, a date or a UUID. */
const BAD_VALUE = /^22(?:001|003|007|008|009|021|P02|P05)$/;
/** A serialization failure, a deadlock, or a lock that was not to be waited for. */
const CONFLICT = /^(?:40001|40P01|55P03)$/;
/** The session is over, or is with a server that has become a standby. */
const LOST = /^(?:08|57P|25006|25P0[34])/;
/** Out of resources, or stopped by the server's own time limit. */
const OVERLOADED = /^(?:53|57|58)/;

/** Whether the connection is of no more use, so that a commit's answer may never have come. */
export function isLost({ severity, code = "" }: Fault): boolean {
  return severity === undefined || severity === "FATAL" || severity === "PANIC" || LOST.test(code);
}

export function outage(fault: Fault, uncertain = false): SqlError {
  return unavailable("PostgreSQL", fault.message || fault.code || fault.name, uncertain);
}

/** Gives the typed error, or throws the defect. `commits` says that the statement could have. */
export function toSqlError(fault: Fault, text: string, commits: boolean): SqlError {
  const { code = "", message, constraint, table, column } = fault;
  if (isLost(fault)) return outage(fault, commits && code !== "25006");
  if (OVERLOADED.test(code)) return outage(fault);
  if (CONFLICT.test(code)) return { tag: "TransactionConflict", message };
  if (BAD_VALUE.test(code)) return violation("value", undefined, message);
  if (!code.startsWith("23")) throw mistake(text, `${message} (${code})`);
  const kind = KINDS[code as keyof typeof KINDS] ?? "check";
  const implied = kind === "notNull" && column ? `${table}_${column}_not_null` : undefined;
  return violation(kind, constraint ?? implied, message);
}
