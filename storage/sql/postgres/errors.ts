/** Reads PostgreSQL's codes: https://www.postgresql.org/docs/current/errcodes-appendix.html */
import { Secret } from "../../../runtime/mod.ts";
import { mistake, type SqlError, unavailable, violation } from "../errors.ts";
import type { Statement } from "../operations.ts";
import { isOperand } from "../text.ts";
import type { Fault } from "./driver.ts";

const KINDS = {
  "23001": "foreignKey",
  "23502": "notNull",
  "23503": "foreignKey",
  "23505": "unique",
  "23P01": "unique",
} as const;

/** Too long, out of range, or with a character that the database cannot hold. */
const TOO_MUCH = /^22(?:001|003|008|009|021|P05)$/;
/** Not the text of a number, a date or a UUID. */
const MISREAD = /^22(?:007|P02)$/;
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
export function toSqlError(fault: Fault, statement: Statement, commits: boolean): SqlError {
  const { text } = statement;
  const { code = "", constraint, table, column } = fault;
  // A message about a value quotes it.
  const message = code.startsWith("22")
    ? fault.message.replace(/["«»].*["«»]/s, '"…"')
    : fault.message;
  if (isLost(fault)) return outage(fault, commits && code !== "25006");
  if (OVERLOADED.test(code)) return outage(fault);
  if (CONFLICT.test(code)) return { tag: "TransactionConflict", message };
  if (isBadValue(fault, statement)) return violation("value", undefined, message, text);
  if (MISREAD.test(code) && parameterOf(fault) > 0) {
    const advice = `If value ${parameterOf(fault)} is meant to have another type, cast it.`;
    throw mistake(text, `${message} (${code}). ${advice}`);
  }
  if (!code.startsWith("23")) throw mistake(text, `${message} (${code})`);
  const kind = KINDS[code as keyof typeof KINDS] ?? "check";
  const implied = kind === "notNull" && column ? `${table}_${column}_not_null` : undefined;
  return violation(kind, constraint ?? implied, message, text);
}

/** The number of the value that the server was reading, or 0. */
function parameterOf({ where = "" }: Fault): number {
  return Number(/^[^\n"]*\$(\d+)(?: = |$)/m.exec(where)?.[1] ?? 0);
}

/** Whether another value could have worked. If none of its type could, the statement is wrong. */
function isBadValue(fault: Fault, { text, values }: Statement): boolean {
  const { code = "", position } = fault;
  if (position !== undefined) return false;
  if (TOO_MUCH.test(code)) return true;
  if (!MISREAD.test(code)) return false;
  const number = parameterOf(fault);
  const value = values[number - 1];
  if (number === 0) return values.some((value) => typeof value === "string");
  if (typeof value === "number") return !Number.isSafeInteger(value) && !isOperand(text, number);
  return typeof value === "string" || value instanceof Secret || Array.isArray(value);
}
