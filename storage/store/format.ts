/** What may be stored, and the text that it is stored as. Every backend keeps the same text. */
import { isPlain } from "../../runtime/support.ts";

/** Small enough for Deno KV, the strictest backend, so that what works on one works on all. */
const LONGEST_KEY = 512;
const LARGEST_VALUE = 64_000;
const DEEPEST_VALUE = 64;

/** Version 1 is this mark, then JSON. */
export const MARK = "1:";

const utf8 = new TextEncoder();

export function longerThan(bytes: number, text: string): boolean {
  return text.length * 3 > bytes && (text.length > bytes || utf8.encode(text).length > bytes);
}

function quote(key: string): string {
  return JSON.stringify(key.length > 80 ? `${key.slice(0, 80)}…` : key);
}

export function checkKey(key: string, what = "key", longest = LONGEST_KEY): string {
  const refuse = (reason: string) => new TypeError(`Cannot use the store ${what}: ${reason}`);
  if (typeof key !== "string") throw refuse(`it must be a string, got ${typeof key}`);
  if (longerThan(longest, key)) throw refuse(`${quote(key)} is over ${longest} bytes`);
  if (!key.isWellFormed()) throw refuse(`${quote(key)} has half of a surrogate pair`);
  return key;
}

/** A lifetime in whole milliseconds, where `Infinity` is for ever. */
export function checkTtl(key: string, ttlMs = Infinity): number {
  if (ttlMs === Infinity || ttlMs > 0 && ttlMs <= 1e13) return Math.ceil(ttlMs);
  throw new RangeError(
    `Cannot store ${quote(key)}: ttlMs must be over 0 and at most 1e13, got ${ttlMs}`,
  );
}

/** A value that a memory store keeps as it is, and turns into text each time that it is read. */
export class Unwritten {
  /** `length` is the characters that count against the store's limit. */
  constructor(private readonly value: unknown, readonly length: number) {}

  toString(): string {
    return MARK + JSON.stringify(this.value);
  }
}

/** Refuses what JSON would silently turn into something else. */
export function encode(key: string, value: unknown): string {
  check(value, { key, path: [], parts: 0 });
  const json = JSON.stringify(value);
  if (longerThan(LARGEST_VALUE, json)) throw cannotStore(key, TOO_LARGE);
  return MARK + json;
}

const TOO_LARGE = `the value is over ${LARGEST_VALUE} bytes as JSON`;

function cannotStore(key: string, reason: string): Error {
  return new TypeError(`Cannot store ${quote(key)}: ${reason}`);
}

/** How far the check of a value has got. */
interface Walk {
  readonly key: string;
  readonly path: (string | number)[];
  parts: number;
}

function check(part: unknown, walk: Walk): void {
  const { key, path } = walk;
  if (++walk.parts > LARGEST_VALUE) throw cannotStore(key, TOO_LARGE);
  if (part === null || typeof part === "string" || typeof part === "boolean") return;
  if (Number.isFinite(part)) return;
  const kind = foreignKind(part);
  if (kind !== undefined) {
    throw cannotStore(key, `${["value", ...path].join(".")} is not JSON data, got ${kind}`);
  }
  if (path.length === DEEPEST_VALUE) {
    throw cannotStore(key, `the value is circular, or over ${DEEPEST_VALUE} levels deep`);
  }
  const list = Array.isArray(part);
  for (const name of list ? part.keys() : Object.keys(part as object)) {
    const child = (part as Record<string, unknown>)[name];
    path.push(name);
    if (list || child !== undefined) check(child, walk);
    path.pop();
  }
}

/** Names anything but an array or a plain object. */
function foreignKind(part: unknown): string | undefined {
  if (typeof part !== "object") return typeof part === "number" ? `${part}` : typeof part;
  if (Array.isArray(part) || isPlain(part)) return undefined;
  return Object.getPrototypeOf(part).constructor?.name || "an instance of a class";
}

export function decode(key: string, text: string | undefined): unknown {
  if (text === undefined) return undefined;
  const refuse = (reason: string) => new Error(`Cannot read ${quote(key)}: ${reason}`);
  if (!text.startsWith(MARK)) {
    const version = /^(\d{1,9}):/.exec(text)?.[1];
    throw refuse(
      version === undefined
        ? "it was not written by a Store"
        : `it is stored in format version ${version}, and this release reads version 1`,
    );
  }
  try {
    return JSON.parse(text.slice(MARK.length));
  } catch {
    throw refuse("its stored JSON is damaged");
  }
}

/** Whether two texts hold the same value, whatever the order of their objects' fields. */
export function sameValue(key: string, first?: string, second?: string): boolean {
  const sorted = (_: string, part: unknown) =>
    typeof part === "object" && part !== null && !Array.isArray(part)
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => a < b ? -1 : 1))
      : part;
  return JSON.stringify(decode(key, first), sorted) === JSON.stringify(decode(key, second), sorted);
}

/** The count after adding `by`, or undefined if there can be none. An absent counter is 0. */
export function sum(text: string | undefined, by: number): number | undefined {
  const before = text === undefined ? 0 : /^1:-?\d+$/.test(text) ? +text.slice(MARK.length) : NaN;
  return Number.isSafeInteger(before) && Number.isSafeInteger(before + by)
    ? before + by
    : undefined;
}

export function cannotIncrement(key: string, text: string | undefined, by: number): Error {
  const reason = !Number.isSafeInteger(by)
    ? `by must be a whole number, got ${by}`
    : Number.isSafeInteger(decode(key, text))
    ? "the sum is beyond the safe integers"
    : "its value is not a whole number";
  return new TypeError(`Cannot increment ${quote(key)}: ${reason}`);
}
