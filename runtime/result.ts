import type { Literals, Tags } from "./types.ts";

/** A value or an error, as plain data: a step may return one without failing. */
export type Result<A, E> =
  | { readonly tag: "Ok"; readonly value: A }
  | { readonly tag: "Err"; readonly error: E };

/** A value or its absence, in a form that `match` takes. */
export type Option<A> = { readonly tag: "Some"; readonly value: A } | { readonly tag: "None" };

/** The `Result` of something that worked and has no value. */
export function ok(): { readonly tag: "Ok"; readonly value: void };
/** The `Result` of something that worked. */
export function ok<A extends Tags>(value: A): { readonly tag: "Ok"; readonly value: A };
export function ok(value?: unknown): Result<unknown, never> {
  return { tag: "Ok", value };
}

/** The `Result` of something that failed. */
export function err<E extends Literals>(error: E): { readonly tag: "Err"; readonly error: E } {
  return { tag: "Err", error };
}

/**
 * `None` for `null` and `undefined`, and `Some` for all else, zero and the empty string included.
 *
 * ```ts
 * import { match, option } from "@typelang/core";
 *
 * match(option(["a"].at(3)), { Some: ({ value }) => value, None: () => "nothing" }); // "nothing"
 * ```
 */
export function option<A>(value: A): Option<NonNullable<A>> {
  return value === null || value === undefined ? { tag: "None" } : { tag: "Some", value };
}

export function isErr(value: unknown): value is { readonly tag: "Err"; readonly error: unknown } {
  return typeof value === "object" && value !== null && "error" in value &&
    (value as { tag?: unknown }).tag === "Err";
}
