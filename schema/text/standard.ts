/**
 * One problem that a Standard Schema found.
 * @internal
 */
export interface StandardIssue {
  /** What is wrong, in the vendor's words. */
  readonly message: string;
  /** The keys that lead to the value, bare or wrapped in `{ key }`. */
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/**
 * What a Standard Schema's `validate` answers: the value, or else `issues`.
 * @internal
 */
export type StandardResult<A> =
  | { readonly value: A; readonly issues?: undefined }
  | { readonly issues: readonly StandardIssue[] };

/**
 * Chooses the dialect that a Standard JSON Schema is written in.
 * @internal
 */
export interface StandardJsonOptions {
  /** Ours write `"draft-2020-12"` and `"draft-07"`, and throw for any other. */
  readonly target: string;
  /** Settings that only one vendor understands. */
  readonly libraryOptions?: Record<string, unknown> | undefined;
}

/**
 * Describes a schema as JSON Schema, by https://standardschema.dev/json-schema.
 * @internal
 */
export interface StandardJsonConverter {
  /** The values that the schema accepts. */
  readonly input: (options: StandardJsonOptions) => Record<string, unknown>;
  /** The values that decoding gives. */
  readonly output: (options: StandardJsonOptions) => Record<string, unknown>;
}

/**
 * A validator of any library that follows https://standardschema.dev, as ours, Zod's and Valibot's
 * do. Routes take one wherever they take a schema.
 *
 * Ours also implement Standard JSON Schema, for `draft-2020-12` and `draft-07`. That leaves out
 * `filter`, bounds on dates and bigints, and patterns with flags. Another library that calls ours
 * gets the default message in place of one that is a program.
 *
 * @example
 * ```ts
 * import { Schema, type StandardSchema } from "@typelang/core/schema";
 *
 * const name: StandardSchema<string> = Schema.String;
 * await name["~standard"].validate("Ada"); // { value: "Ada" }
 * ```
 */
export interface StandardSchema<A = unknown> {
  /** The properties that the standard defines. */
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => StandardResult<A> | Promise<StandardResult<A>>;
    readonly types?: { readonly input: unknown; readonly output: A } | undefined;
  };
}

export function pathOf(issue: StandardIssue): (string | number)[] {
  // Not `map`: some vendors' paths are subclasses of Array.
  return Array.from(issue.path ?? [], (segment) => {
    const key = typeof segment === "object" ? segment.key : segment;
    return typeof key === "number" ? key : String(key);
  });
}
