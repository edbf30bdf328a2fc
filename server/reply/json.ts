/** Writing JSON, and refusing the values that it would silently turn into `{}`. */
import type { Program } from "../../runtime/types.ts";

/**
 * What is wrong with `T` as JSON, down to five levels. It says nothing of a type parameter.
 * @internal
 */
export type NotJson<T, Depth extends number = 5> = T extends infer U ? unknown extends U ? never
  : U extends
    string | number | bigint | boolean | null | undefined | { toJSON(key: never): unknown } ? never
  : Depth extends 0 ? never
  : U extends readonly (infer Item)[] ? NotJson<Item, Shallower[Depth]>
  : U extends ReadonlyMap<unknown, unknown> ? "JSON cannot hold a Map: use Object.fromEntries()"
  : U extends ReadonlySet<unknown> ? "JSON cannot hold a Set: spread it into an array"
  : U extends Promise<unknown> ? "JSON cannot hold a promise: use Async.await"
  : U extends Program<unknown, unknown> | { returnWith: unknown; tapWith: unknown }
    ? "JSON cannot hold a program: run it first, with yield*"
  : U extends (...args: never[]) => unknown ? never
  : { [K in keyof U]-?: K extends symbol ? never : NotJson<U[K], Shallower[Depth]> }[keyof U]
  : never;

/** @internal */
export type Shallower = [0, 0, 1, 2, 3, 4];

/** A replacer is slow, so it runs only after a plain attempt has thrown or may have lost something. */
export function toJson(value: unknown): string {
  let body: string | undefined;
  try {
    body = JSON.stringify(value);
  } catch {
    return JSON.stringify(value, replace);
  }
  if (body === undefined) throw new TypeError(`Cannot reply with JSON: got ${typeof value}`);
  return body.includes("{}") ? JSON.stringify(value, replace) : body;
}

/** A bigint is sent as its digits in a string, which no client rounds and `Schema.BigInt` reads. */
function replace(key: string, value: unknown): unknown {
  if (typeof value !== "object") return typeof value === "bigint" ? String(value) : value;
  const lost = LOST.find(([kind]) => value instanceof kind);
  if (lost === undefined) return value;
  const place = key === "" ? "" : ` at ${JSON.stringify(key)}`;
  throw new TypeError(`Cannot reply with JSON: got ${lost[1]}${place}; ${lost[2]}`);
}

const LOST = [
  [Map, "a Map", "use Object.fromEntries()"],
  [Set, "a Set", "spread it into an array"],
  [Promise, "a promise", "wait for it with Async.await"],
] as const;
