import type { Secret as Hidden } from "../runtime/mod.ts";
import { make } from "./schema.ts";
import type { Schema } from "./types.ts";

/**
 * Any string, the empty one included.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Name = Schema.String.check(Schema.minLength(1));
 * ```
 */
export const String: Schema<string> = make({ kind: "string" });

/**
 * A string, without the white space at its ends. Checks see what is left.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Name = Schema.Trimmed.check(Schema.minLength(1));
 * ```
 */
export const Trimmed: Schema<string> = make({ kind: "trimmed" });

/**
 * A finite number. Text is refused, except where a route reads it from a form, URL or header.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Age = Schema.Number.check(Schema.int(), Schema.min(0));
 * ```
 */
export const Number: Schema<number> = make({ kind: "number" });

/**
 * A `bigint`, from itself, from a safe integer, or from text of up to 1,000 digits.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * Schema.decode(Schema.BigInt.check(Schema.min(0n)), "9007199254740993");
 * ```
 */
export const BigInt: Schema<bigint> = make({ kind: "bigint" });

/**
 * `true` or `false`. In a form it is a checkbox, and an unticked one is `false`.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Settings = Schema.Struct({ newsletter: Schema.Boolean });
 * ```
 */
export const Boolean: Schema<boolean> = make({ kind: "boolean" });

/**
 * Any value, passed through unexamined and uncopied. As a field it must still be present.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Event = Schema.Struct({ name: Schema.String, payload: Schema.Unknown });
 * ```
 */
export const Unknown: Schema<unknown> = make({ kind: "unknown" });

/**
 * A valid `Date`, or ISO 8601 text that becomes one. Text without an offset is read as UTC, and a
 * day that does not exist is refused.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * Schema.decode(Schema.Date, "2030-01-31T09:00:00+01:00");
 * ```
 */
export const Date: Schema<Date> = make({ kind: "Date" });

/**
 * An uploaded `File`, with the name, media type and bytes that the client sent.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Upload = Schema.Struct({ photo: Schema.File.check(Schema.maxBytes(500_000)) });
 * ```
 */
export const File: Schema<File> = make({ kind: "File" });

/**
 * Text, as a `Secret`, which prints as `<redacted>`.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Settings = Schema.Struct({ DATABASE_URL: Schema.Secret });
 * ```
 */
export const Secret: Schema<Hidden> = make<Schema<Hidden>>({ kind: "Secret" })
  .annotate({ secret: true });

/**
 * Exactly one of the given values. A literal field is what makes a union of structs tagged.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Role = Schema.Literal("admin", "editor");
 * ```
 */
export function Literal<const Values extends readonly (string | number | boolean | null)[]>(
  ...values: Values
): Schema<Values[number]> {
  if (values.length === 0) throw new TypeError("Cannot make a literal schema: it has no values");
  return make({ kind: "literal", values });
}
