/** The values that a statement can be given, and what both engines make of them. */
import { Instruction } from "../../runtime/kernel.ts";
import { Secret } from "../../runtime/mod.ts";
import { type ConstraintViolation, mistake, violation } from "./errors.ts";
import type { Statement } from "./operations.ts";

/** @internal */
export type Value =
  | string
  | number
  | bigint
  | boolean
  | null
  | Date
  | Uint8Array
  | Secret;

/** Throws for what a driver would silently store as something else. */
export function checkValue(value: unknown): void {
  const type = typeof value;
  if (type === "string" || type === "number" || type === "boolean" || type === "bigint") return;
  if (value === null || value instanceof Date || value instanceof Uint8Array) return;
  if (value instanceof Secret) return;
  const advice = value === undefined
    ? "undefined: pass null for no value"
    : Array.isArray(value)
    ? "an array: use sql.list or sql.json, or sql.array on PostgreSQL"
    : value instanceof Instruction
    ? "a program: run it first, with yield*"
    : value instanceof Promise
    ? "a promise: wait for it first, with yield* Async.await"
    : type === "object"
    ? "an object: use sql.json"
    : `a ${type}`;
  throw new TypeError(`Cannot put a value in a statement: it is ${advice}`);
}

/** The error for a value that one of the engines would refuse, cut short or change. */
export function unstorable({ text, values }: Statement): ConstraintViolation | undefined {
  for (let index = 0; index < values.length; index++) {
    const fault = faultOf(values[index]);
    if (fault !== undefined) {
      return violation("value", undefined, `Value ${index + 1} ${fault}`, text);
    }
  }
}

function faultOf(value: unknown): string | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? undefined : "is not finite";
  if (typeof value === "string") {
    if (value.includes("\0")) return "has a NUL character";
    return value.isWellFormed() ? undefined : "has half of a surrogate pair";
  }
  if (typeof value === "bigint") {
    return BigInt.asIntN(64, value) === value ? undefined : "does not fit in 64 bits";
  }
  if (value instanceof Date) {
    const year = value.getUTCFullYear();
    return year >= 1 && year <= 9999 ? undefined : "is not a date in the years 1 to 9999";
  }
  if (Array.isArray(value)) return value.map(faultOf).find((fault) => fault !== undefined);
  return value instanceof Secret ? faultOf(value.reveal()) : undefined;
}

/** Throws if two columns have one name, since a row has room for only one of them. */
export function checkNames(names: readonly string[], text: string): void {
  const repeated = names.find((name, at) => names.indexOf(name) < at);
  if (repeated === undefined) return;
  throw mistake(text, `two of its columns are named "${repeated}". Rename one with \`as\`.`);
}

/** A whole number is a `number` whenever that is exact. */
export function toInteger(whole: string | bigint): number | bigint {
  const number = Number(whole);
  return Number.isSafeInteger(number) ? number : BigInt(whole);
}
