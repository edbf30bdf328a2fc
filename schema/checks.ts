import type { Capability } from "../runtime/mod.ts";
import { ask, fileSize, FILL_IN, NOT_ACCEPTED } from "./advice.ts";
import type { Rule } from "./node.ts";
import { plural, preview } from "./preview.ts";
import type { Check, Message, Path } from "./types.ts";

/**
 * What every check takes as its last argument.
 * @internal
 */
export interface CheckOptions<R extends Capability> {
  /** Replaces the default message of this check alone. */
  readonly message?: Message<R>;
}

export function check<A, R extends Capability>(
  options: CheckOptions<R> | undefined,
  rule: Omit<Rule, "test" | "expected" | "advice"> & {
    readonly advice?: (value: A) => string;
    readonly test: (value: A) => boolean;
    readonly expected: (value: A) => string;
  },
): Check<A, R> {
  return { ...rule, message: options?.message } as unknown as Check<A, R>;
}

/** Counts as JSON Schema does: a character outside the basic plane is one, not two. */
function lengthOf(value: string | readonly unknown[]): number {
  if (typeof value !== "string") return value.length;
  let count = 0;
  for (let at = 0; at < value.length; at += value.codePointAt(at)! > 0xffff ? 2 : 1) count++;
  return count;
}

function sized(value: string | readonly unknown[], bound: string, length: number): string {
  return `${bound} ${plural(length, typeof value === "string" ? "character" : "item")}`;
}

/**
 * A string of at least `length` characters, or an array of at least that many items. Characters are
 * counted as code points.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Name = Schema.String.check(Schema.minLength(1, { message: "Enter your name" }));
 * ```
 */
export function minLength<R extends Capability = never>(
  length: number,
  options?: CheckOptions<R>,
): Check<string | readonly unknown[], NoInfer<R>> {
  return check(options, {
    name: `minLength(${length})`,
    test: (value) => value.length >= length * 2 || lengthOf(value) >= length,
    expected: (value) => sized(value, "at least", length),
    advice: (value) => value === "" ? FILL_IN : ask(value, sized(value, "at least", length)),
    keywords: (type) => ({ [type === "array" ? "minItems" : "minLength"]: length }),
  });
}

/**
 * A string of at most `length` characters, or an array of at most that many items. Put it before a
 * costly check, which then never sees a long value. Characters are counted as code points.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Title = Schema.String.check(Schema.maxLength(80));
 * ```
 */
export function maxLength<R extends Capability = never>(
  length: number,
  options?: CheckOptions<R>,
): Check<string | readonly unknown[], NoInfer<R>> {
  return check(options, {
    name: `maxLength(${length})`,
    test: (value) => value.length <= length || lengthOf(value) <= length,
    expected: (value) => sized(value, "at most", length),
    keywords: (type) => ({ [type === "array" ? "maxItems" : "maxLength"]: length }),
  });
}

/**
 * What `min` and `max` compare with. Text is a day, for `DateOnly`.
 * @internal
 */
export type Bound = number | bigint | Date | `${number}-${number}-${number}`;

/**
 * The values that can be compared with the bound `A`.
 * @internal
 */
export type Bounded<A> = A extends number ? number
  : A extends bigint ? bigint
  : A extends string ? string
  : Date;

const isAmount = (bound: Bound) => typeof bound === "number" || typeof bound === "bigint";

function spelled(bound: Bound): string {
  if (!(bound instanceof Date)) return String(bound);
  return preview(bound).replace("T00:00:00.000Z", "").replace(/T(.{5}).*/, " $1 UTC");
}

/**
 * A number no less than `bound`, or a date no earlier.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Quantity = Schema.Number.check(Schema.min(1));
 * ```
 */
export function min<A extends Bound, R extends Capability = never>(
  bound: A,
  options?: CheckOptions<R>,
): Check<Bounded<A>, NoInfer<R>> {
  return check(options, {
    name: `min(${preview(bound)})`,
    test: (value: Bounded<A>) => (value as Bound) >= bound,
    expected: () => `${preview(bound)} or ${isAmount(bound) ? "more" : "later"}`,
    advice: () => `Enter ${spelled(bound)} or ${isAmount(bound) ? "more" : "later"}`,
    keywords: () => typeof bound === "number" ? { minimum: bound } : {},
  });
}

/**
 * A number no greater than `bound`, or a date no later.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Percent = Schema.Number.check(Schema.min(0), Schema.max(100));
 * ```
 */
export function max<A extends Bound, R extends Capability = never>(
  bound: A,
  options?: CheckOptions<R>,
): Check<Bounded<A>, NoInfer<R>> {
  return check(options, {
    name: `max(${preview(bound)})`,
    test: (value: Bounded<A>) => (value as Bound) <= bound,
    expected: () => `${preview(bound)} or ${isAmount(bound) ? "less" : "earlier"}`,
    advice: () => `Enter ${spelled(bound)} or ${isAmount(bound) ? "less" : "earlier"}`,
    keywords: () => typeof bound === "number" ? { maximum: bound } : {},
  });
}

/**
 * A whole number that a double holds exactly, so an id that lost digits on the way is refused.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Id = Schema.Number.check(Schema.int());
 * ```
 */
export function int<R extends Capability = never>(
  options?: CheckOptions<R>,
): Check<number, NoInfer<R>> {
  return check(options, {
    name: "int",
    test: Number.isSafeInteger,
    expected: (value) => Number.isInteger(value) ? "an integer within ±(2^53 - 1)" : "an integer",
    advice: (value) => Number.isInteger(value) ? "Enter fewer digits" : "Enter a whole number",
    keywords: () => ({ type: "integer" }),
  });
}

/**
 * A string in which `expression` finds a match. Anchor it to test the whole string.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Slug = Schema.String.check(Schema.pattern(/^[a-z0-9-]+$/));
 * ```
 */
export function pattern<R extends Capability = never>(
  expression: RegExp,
  options?: CheckOptions<R>,
): Check<string, NoInfer<R>> {
  // With `g` or `y`, a test would start where the previous one ended.
  const stateless = new RegExp(expression.source, expression.flags.replace(/[gy]/g, ""));
  return check(options, {
    name: `pattern(${stateless})`,
    test: (value) => stateless.test(value),
    expected: () => `a string matching ${stateless}`,
    advice: (value) => value === "" ? FILL_IN : "Use the format that is asked for",
    // JSON Schema has no flags, and without these the pattern would mean something else.
    keywords: () => /[imsv]/.test(stateless.flags) ? {} : { pattern: stateless.source },
  });
}

/**
 * A file of at most `bytes` bytes. A route whose `limits.bodyBytes` is lower does not start.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Avatar = Schema.File.check(Schema.maxBytes(200_000));
 * ```
 */
export function maxBytes<R extends Capability = never>(
  bytes: number,
  options?: CheckOptions<R>,
): Check<File, NoInfer<R>> {
  return check(options, {
    name: `maxBytes(${bytes})`,
    test: (file) => file.size <= bytes,
    expected: () => `a file of at most ${plural(bytes, "byte")}`,
    advice: () => `Choose a file of at most ${fileSize(bytes)}`,
    keywords: () => ({ maxLength: bytes }),
  });
}

/**
 * A condition of your own. `expected` completes the default message "Expected ...", and `path` puts
 * the issue of a struct on one of its fields.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const NewPassword = Schema.Struct({ password: Schema.String, again: Schema.String }).check(
 *   Schema.filter((form) => form.password === form.again, {
 *     path: ["again"],
 *     message: "The passwords differ",
 *   }),
 * );
 * ```
 */
export function filter<A, R extends Capability = never>(
  predicate: (value: A) => boolean,
  options?: CheckOptions<R> & { readonly expected?: string; readonly path?: Path },
): Check<A, NoInfer<R>> {
  return check(options, {
    name: "filter",
    // Only `true` passes: the promise of an async predicate would otherwise accept everything.
    test: (value) => predicate(value) === true,
    expected: () => options?.expected ?? "a value that passes the filter",
    advice: options?.expected === undefined ? () => NOT_ACCEPTED : undefined,
    path: options?.path,
  });
}
