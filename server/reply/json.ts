/** Writing JSON, and refusing the values that it would silently turn into `{}`. */
import type { Program } from "../../runtime/mod.ts";
import { type Chain, writeJson } from "../../runtime/support.ts";

/**
 * What is wrong with `T` as JSON, down to five levels. It says nothing of a type parameter.
 * @internal
 */
export type NotJson<T, Depth extends number = 5> = T extends object
  ? T extends infer U ? unknown extends U ? never
    : U extends Special ? NotJsonSpecial<U, Depth>
    : Depth extends 0 ? never
    : FieldProblems<U, Shallower[Depth]>
  : never
  : never;

/** @internal */
export type FieldProblems<T, Depth extends number> = {
  [K in keyof T & string]: NotJson<T[K], Depth>;
}[keyof T & string];

/**
 * The objects that are not written field by field.
 * @internal
 */
export type Special = Iterable<unknown> | OwnJson | Promise<unknown> | Chain | CallableFunction;

/** @internal */
export interface OwnJson {
  /** @internal */
  readonly toJSON: unknown;
}

/** @internal */
export type NotJsonSpecial<T, Depth extends number> = T extends OwnJson ? never
  : T extends readonly (infer Item)[] ? Depth extends 0 ? never : NotJson<Item, Shallower[Depth]>
  : T extends ReadonlyMap<unknown, unknown> ? "JSON cannot hold a Map: use Object.fromEntries()"
  : T extends ReadonlySet<unknown> ? "JSON cannot hold a Set: spread it into an array"
  : T extends Promise<unknown> ? "JSON cannot hold a promise: use Async.await"
  : T extends Program<unknown, unknown> | Chain
    ? "JSON cannot hold a program: run it first, with yield*"
  : never;

/** @internal */
export type Shallower = [0, 0, 1, 2, 3, 4];

/** A `Secret` is sent as its placeholder, since a reply is the last place for its text. */
export function toJson(value: unknown): string {
  return writeJson(value, "reply with JSON", "visitor");
}
