/** Reading and writing JSON, for requests, replies and `Http` alike. Neither loses anything in silence. */
import { isPlain } from "./plain.ts";
import { REDACTED, Secret } from "./secret.ts";

/** The time that it takes to read and write a bigint grows faster than its length. */
export const MOST_DIGITS = 1000;
const INTEGER = new RegExp(`^(-?\\d{1,${MOST_DIGITS}})(?:\\.0+)?$`);
/** Sixteen digits where a value can start. Every integer past 2^53 has them. */
const LONG_INTEGER = /(?:^|[:,[\s])-?\d{16}/;

/** Whether `text` may hold an integer past 2^53. Only every 16th character needs a look at first. */
export function mayHoldBigInteger(text: string): boolean {
  const isDigit = (at: number) => (text.charCodeAt(at) ^ 48) < 10;
  for (let at = 15; at < text.length; at += 16) {
    if (!isDigit(at)) continue;
    let start = at;
    let end = at + 1;
    while (start > 0 && isDigit(start - 1)) start--;
    while (end < text.length && end - start < 16 && isDigit(end)) end++;
    if (end - start >= 16) return LONG_INTEGER.test(text);
  }
  return false;
}

/**
 * `JSON.parse`, except that an integer past 2^53 is a bigint, where it would have been rounded.
 * Any other number of that size whose digits would change is their text.
 *
 * Such digits may also be a large float, as `1e20` is written out. So if a schema refuses the value,
 * it gets a second reading with `prefer` set to `"number"`, in which only an integer that would lose
 * digits is a bigint.
 */
export function readJson(text: string, prefer: "bigint" | "number" = "bigint"): unknown {
  if (!mayHoldBigInteger(text)) return JSON.parse(text);
  return JSON.parse(text, (_key, value, context?: { source?: string }) => {
    if (typeof value !== "number" || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
    const source = context!.source!;
    const digits = INTEGER.exec(source)?.[1];
    if (digits !== undefined && (prefer === "bigint" || losesDigits(digits))) return BigInt(digits);
    return Number.isFinite(value) && losesDigits(source) ? source : value;
  });
}

const significant = (text: string) => /[1-9](?:\d*[1-9])?/.exec(text.replace(/e.*|\./gi, ""))?.[0];

/** Whether a decimal is past 2^53 and would become another number. A fraction is only rounded. */
export function losesDigits(text: string): boolean {
  const number = Number(text);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return false;
  if (!Number.isFinite(number)) return true;
  // Programs write either the shortest digits that give the number, or all of them.
  return ![number, BigInt(number)].some((held) => significant(String(held)) === significant(text));
}

/**
 * `JSON.stringify`, except that a bigint is written as its digits in a string, and that it throws
 * `Cannot ${action}: …` for a value that would be lost. A `Secret` is one, unless its placeholder is
 * what the reader should get.
 */
export function writeJson(value: unknown, action: string, secrets: "hide" | "refuse"): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch {
    return writeWithCare(value, action, secrets);
  }
  if (text === undefined) throw new TypeError(`Cannot ${action}: got ${typeof value}`);
  const suspect = text.includes("{}") || secrets === "refuse" && text.includes(REDACTED);
  return suspect ? writeWithCare(value, action, secrets) : text;
}

/** A replacer is slow, so it runs only after a plain attempt has thrown or may have lost something. */
function writeWithCare(root: unknown, action: string, secrets: "hide" | "refuse"): string {
  return JSON.stringify(root, function (this: Record<string, unknown>, key, value) {
    if (typeof value === "bigint") return String(value);
    // `value` is what `toJSON` made, so a secret is seen only in its holder.
    const lost = secrets === "refuse" && this[key] instanceof Secret
      ? ["a Secret", "call reveal() to send its text"]
      : lossOf(value);
    if (lost === undefined) return value;
    const place = key === "" ? "" : ` at ${JSON.stringify(key)}`;
    throw new TypeError(`Cannot ${action}: got ${lost[0]}${place}; ${lost[1]}`);
  });
}

/** What `value` is and what to do about it, if it has contents and would be written as `{}`. */
function lossOf(value: unknown): [kind: string, remedy: string] | undefined {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return undefined;
  if (value instanceof Promise) return ["a promise", "wait for it with Async.await"];
  if (value instanceof Set) return ["a Set", "spread it into an array"];
  if (value instanceof Map) return ["a Map", "use Object.fromEntries()"];
  if (isPlain(value) || Object.keys(value).length > 0) return undefined;
  if (Symbol.iterator in value) return ["an iterable", "make an array or an object of it"];
  if (value instanceof Blob || value instanceof ArrayBuffer) {
    return ["bytes", "encode them as text"];
  }
}
