/** The values that JSON lacks: how a JSON Schema names them, and how a bigint is read. */
import { MOST_DIGITS } from "../../runtime/support.ts";

export type JsonSchema = Record<string, unknown>;

export const BIGINT: JsonSchema = { type: "string", format: "bigint", pattern: "^[+-]?[0-9]+$" };
export const DATE: JsonSchema = { type: "string", format: "date-time" };
export const FILE: JsonSchema = {
  type: "string",
  format: "binary",
  contentMediaType: "application/octet-stream",
};

/** The keyword of a part that may read text itself. Its value is a place in a list of such parts. */
export const READER = "x-reader";
/** Whether the part reads this text itself, and so must get it as it was sent. */
export type Reader = (text: string) => boolean;

const DIGITS = new RegExp(`^[+-]?\\d{1,${MOST_DIGITS}}$`);

/** The integer that `input` is, or undefined. A number past 2^53 may already have lost digits. */
export function toBigInt(input: unknown): bigint | undefined {
  if (typeof input === "bigint") return input;
  const exact = typeof input === "string" ? DIGITS.test(input) : Number.isSafeInteger(input);
  return exact ? BigInt(input as string | number) : undefined;
}
