/** Reading and writing JSON, for requests, replies, `Http` and SQL. Neither loses anything in silence. */
import { isPlain } from "./plain.ts";
import { REDACTED, Secret } from "./secret.ts";

/** The time that it takes to read and write a bigint grows faster than its length. */
export const MOST_DIGITS = 1000;
const INTEGER = new RegExp(`^(-?\\d{1,${MOST_DIGITS}})(?:\\.0+)?$`);
const DIGITS = new RegExp(`^-?\\d{1,${MOST_DIGITS}}$`);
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
 * digits is a bigint. For a reader with no second try, `"id"` does so only past 19 digits.
 */
export function readJson(text: string, prefer: "bigint" | "number" | "id" = "bigint"): unknown {
  if (!mayHoldBigInteger(text)) return JSON.parse(text);
  return JSON.parse(text, (_key, value, context?: { source?: string }) => {
    if (typeof value !== "number" || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
    const source = context!.source!;
    const digits = INTEGER.exec(source)?.[1];
    const wanted = prefer === "bigint" || prefer === "id" && Math.abs(value) < 1e19;
    if (digits !== undefined && (wanted || losesDigits(digits))) return BigInt(digits);
    return Number.isFinite(value) && losesDigits(source) ? source : value;
  });
}

/** What Zod, Valibot, Effect and their like say of a value. */
interface Issue {
  readonly message: string;
  readonly expected?: unknown;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/**
 * JSON has one kind of integer, so a small one is read as a number where a schema may want a bigint.
 * Changes those in `root` that `issues` ask for. Gives the value to try next, or undefined for none.
 */
export function withBigInts(root: unknown, issues: readonly Issue[]): unknown {
  const top = { root };
  let changed = false;
  for (const { message, expected = message, path = [] } of issues) {
    if (!/^(?:Expected |a )?\(?bigint\b/.test(`${expected}`)) continue;
    let holder: Record<PropertyKey, unknown> = top;
    let key: PropertyKey = "root";
    for (const step of path) {
      holder = Object(holder[key]);
      key = typeof step === "object" ? step.key : step;
    }
    const value = Object.hasOwn(holder, key) ? holder[key] : undefined;
    // Text is how `writeJson` sends one.
    if (!Number.isSafeInteger(value) && !(typeof value === "string" && DIGITS.test(value))) {
      continue;
    }
    holder[key] = BigInt(value as number | string);
    changed = true;
  }
  return changed ? top.root : undefined;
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
 * Who gets the JSON. A visitor gets the placeholder of a `Secret`, and null for `NaN`, since most of
 * a page is better than none. A service or a database would act on such a value, and gets neither.
 */
type Reader = "visitor" | "service" | "database";

/** How text may show a value that only a visitor gets. */
const SUSPECT = new RegExp(`null|\\{"0":|${REDACTED}`);

/**
 * `JSON.stringify`, except that it throws `Cannot ${action}: …` for a value that would be lost, and
 * that a bigint is its digits: in a string, since most readers round, but for a database as a number.
 */
export function writeJson(value: unknown, action: string, reader: Reader): string {
  let text: string | undefined;
  let threw = false;
  try {
    text = JSON.stringify(value);
  } catch {
    threw = true;
    // A replacer is slow, so it runs only after a plain attempt has thrown.
    text = JSON.stringify(value, reader === "database" ? bigIntAsNumber : bigIntAsText);
  }
  if (text === undefined) throw new TypeError(`Cannot ${action}: got ${typeof value}`);
  const suspect = threw || text.includes("{}") || reader !== "visitor" && SUSPECT.test(text);
  if (suspect && mayBeLost(value)) refuseLosses(value, "", action, reader);
  return text;
}

const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };
const bigIntAsText = (_: string, value: unknown) => typeof value === "bigint" ? `${value}` : value;
const bigIntAsNumber = (_: string, value: unknown) =>
  typeof value === "bigint" ? rawJSON(`${value}`) : value;

const mayBeLost = (value: unknown) =>
  typeof value === "number"
    ? !Number.isFinite(value)
    : typeof value === "object"
    ? value !== null
    : typeof value === "function";

/** Visits what `JSON.stringify` has written, and throws for the first value that it has lost. */
function refuseLosses(given: unknown, key: string | number, action: string, reader: Reader): void {
  let value = given as Record<string, unknown>;
  // Literals and arrays are written as they are, and so are passed quickly.
  const { constructor, toJSON } = value;
  if (constructor !== Object && constructor !== Array || toJSON !== undefined) {
    if (given instanceof Date && !Number.isNaN(given.getTime())) return;
    if (typeof toJSON === "function") value = toJSON.call(given, `${key}`);
    const lost = (reader === "visitor" ? undefined : changeOf(given, value)) ?? lossOf(value);
    if (lost !== undefined) {
      const place = key === "" ? "" : ` at ${JSON.stringify(`${key}`)}`;
      throw new TypeError(`Cannot ${action}: got ${lost[0]}${place}; ${lost[1]}`);
    }
  }
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length; at++) {
      if (mayBeLost(value[at])) refuseLosses(value[at], at, action, reader);
    }
  } else if (typeof value === "object") {
    for (const name in value) {
      const member = value[name];
      if (mayBeLost(member) && Object.prototype.hasOwnProperty.call(value, name)) {
        refuseLosses(member, name, action, reader);
      }
    }
  }
}

type Loss = [kind: string, remedy: string];

/** What `given` is and what to do about it, if it would be written as something else. */
function changeOf(given: unknown, afterToJson: unknown): Loss | undefined {
  if (given instanceof Secret) return ["a Secret", "call reveal() to send its text"];
  if (given instanceof Date && afterToJson === null) {
    return ["an invalid Date", "pass null for none"];
  }
  if (typeof afterToJson === "number" && !Number.isFinite(afterToJson)) {
    return [`${afterToJson}`, "pass null for no number"];
  }
  if (afterToJson instanceof Error) return ["an Error", "pass its message"];
  if (afterToJson instanceof RegExp) return ["a RegExp", "pass its source"];
  if (ArrayBuffer.isView(afterToJson)) return ["bytes", "encode them as text"];
}

/** What `value` is and what to do about it, if it has contents and would be written as `{}`. */
function lossOf(value: unknown): Loss | undefined {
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
