import type { Issue } from "./types.ts";

/**
 * Why input did not decode. It is a typed failure and not an `Error`, so it captures no stack, and
 * it keeps no reference to the input, so logging it cannot reveal more than its messages do.
 *
 * Default messages quote at most 40 characters of a string, and never the contents of an object or
 * an array. They show `<redacted>` under a `secret` schema, and under a field named like a
 * password, token, key, PIN, cookie or card number. Another library's messages are cut to 200
 * characters, and lose the value of such a field. The framework does not log this error.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const result = Schema.decode(Schema.Struct({ age: Schema.Number }), {});
 * if (result.tag === "Err") {
 *   result.error.issues; // [{ path: ["age"], message: "is missing" }]
 *   result.error.message; // the same as a tree
 * }
 * ```
 */
export interface ParseError {
  /** What `Exception.catchTag` and an app's `errors` know it by. */
  readonly tag: "ParseError";
  /** Each problem with its path, in the order of the schema's fields. */
  readonly issues: readonly Issue[];
  /**
   * The problems as a tree that follows the schema. It is drawn when first read. Its root is the
   * schema's `identifier` or `title`, or else its structure. Under a check or a transformation, a
   * line says which part failed.
   */
  readonly message: string;
}

class LazyParseError implements ParseError {
  readonly tag = "ParseError";
  #message: string | (() => string);

  constructor(readonly issues: readonly Issue[], message: () => string) {
    this.#message = message;
  }

  get message(): string {
    if (typeof this.#message !== "string") this.#message = this.#message();
    return this.#message;
  }

  toString(): string {
    return `ParseError: ${this.message}`;
  }

  toJSON(): ParseError {
    return { tag: this.tag, issues: this.issues, message: this.message };
  }

  [Symbol.for("Deno.customInspect")](): string {
    return this.toString();
  }
}

export function parseError(issues: readonly Issue[], message: () => string): ParseError {
  return new LazyParseError(issues, message);
}

export function isParseError(value: unknown): value is ParseError {
  return value instanceof LazyParseError;
}
