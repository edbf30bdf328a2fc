import type { Capability } from "../runtime/mod.ts";
import type { Compiled, Field } from "./node.ts";
import { Literal } from "./primitives.ts";
import { compiled, make } from "./schema.ts";
import type { AnySchema, Fields, Optional, Schema, Struct as StructSchema } from "./types.ts";

export class OptionalField {
  constructor(readonly schema: Compiled, readonly fallback: unknown) {}
}

/**
 * An object with the given fields. The result is a plain object that has only those fields: unknown
 * keys are dropped, and a field set to `undefined` counts as absent.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Person = Schema.Struct({ name: Schema.String, age: Schema.Number });
 * const Employee = Schema.Struct({ ...Person.fields, team: Schema.String });
 * type Employee = typeof Employee.Type;
 * ```
 */
export function Struct<F extends Fields>(fields: F): StructSchema<F> {
  const list = Object.entries(fields).map(([key, field]): Field => {
    if (field instanceof OptionalField) return { key, optional: true, ...field };
    const schema = compiled(field, `make the field ${JSON.stringify(key)}`);
    return { key, optional: false, schema, fallback: undefined };
  });
  return make({ kind: "struct", fields: list }, fields);
}

/**
 * Lets a field of a struct be absent. A `default` then takes its place without being decoded; give
 * a function to make a new one each time.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Search = Schema.Struct({
 *   text: Schema.optional(Schema.String),
 *   page: Schema.optional(Schema.Number, { default: 1 }),
 * });
 * ```
 */
export function optional<A, R extends Capability>(schema: Schema<A, R>): Optional<A, R, false>;
/** Lets a field of a struct be absent from the input, and gives it `default` in the result. */
export function optional<A, R extends Capability>(
  schema: Schema<A, R>,
  options: { readonly default: NoInfer<A | (() => A)> },
): Optional<A, R, true>;
export function optional(schema: AnySchema, options?: { readonly default: unknown }): unknown {
  return new OptionalField(compiled(schema, "make an optional field"), options?.default);
}

/**
 * An array of any length whose items all decode with `item`.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Tags = Schema.Array(Schema.String).check(Schema.maxLength(10));
 * ```
 */
export function Array<A, R extends Capability>(item: Schema<A, R>): Schema<readonly A[], R> {
  return make({ kind: "array", item: compiled(item, "make an array schema") });
}

/**
 * An array with exactly one element for each schema.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Point = Schema.Tuple(Schema.Number, Schema.Number);
 * ```
 */
export function Tuple<Elements extends readonly AnySchema[]>(
  ...elements: Elements
): Schema<{ readonly [K in keyof Elements]: Elements[K]["Type"] }, Elements[number]["~needs"]> {
  const list = elements.map((element) => compiled(element, "make a tuple schema"));
  return make({ kind: "tuple", elements: list });
}

/**
 * An object used as a dictionary. Every key must decode with `key`, and none has to be present.
 * `__proto__` is a key like any other.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Scores = Schema.Record(Schema.String, Schema.Number);
 * ```
 */
export function Record<K extends string, A, RK extends Capability, RA extends Capability>(
  key: Schema<K, RK>,
  value: Schema<A, RA>,
): Schema<string extends K ? { readonly [key: string]: A } : { readonly [P in K]?: A }, RK | RA> {
  const action = "make a record schema";
  return make({ kind: "record", key: compiled(key, action), value: compiled(value, action) });
}

/**
 * The first of `members` that accepts the input. When the structs among them share a literal field,
 * that tag selects the member, and only its problems are reported.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Shape = Schema.Union(
 *   Schema.Struct({ kind: Schema.Literal("circle"), radius: Schema.Number }),
 *   Schema.Struct({ kind: Schema.Literal("square"), side: Schema.Number }),
 * );
 * ```
 */
export function Union<Members extends readonly AnySchema[]>(
  ...members: Members
): Schema<Members[number]["Type"], Members[number]["~needs"]> {
  if (members.length === 0) throw new TypeError("Cannot make a union schema: it has no members");
  const list = members.map((member) => compiled(member, "make a union schema"));
  return make({ kind: "union", members: list });
}

/**
 * What `schema` accepts, or `null`. In a form, a blank field is `null`.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Task = Schema.Struct({ due: Schema.nullable(Schema.Date) });
 * ```
 */
export function nullable<A, R extends Capability>(schema: Schema<A, R>): Schema<A | null, R> {
  return Union(schema, Literal(null));
}

/**
 * Refers to a schema that is not defined yet, which is how one refers to itself. Decoding refuses
 * input that nests deeper than `maxDepth`.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * type Comment = { readonly text: string; readonly replies: readonly Comment[] };
 * const Comment: Schema<Comment> = Schema.Struct({
 *   text: Schema.String,
 *   replies: Schema.Array(Schema.suspend(() => Comment)),
 * });
 * ```
 */
export function suspend<A, R extends Capability>(schema: () => Schema<A, R>): Schema<A, R> {
  let target: Compiled | undefined;
  return make({
    kind: "suspend",
    target: () => target ??= compiled(schema(), "resolve a recursive schema"),
  });
}
