/**
 * Schemas turn unknown input into typed values, or into messages that people can act on.
 *
 * @example
 * ```ts
 * import { Schema } from "@typelang/core/schema";
 *
 * const Person = Schema.Struct({ name: Schema.String, age: Schema.Number.check(Schema.int()) });
 * Schema.decode(Person, { name: "Ada", age: 36 }); // { tag: "Ok", value: { name: "Ada", age: 36 } }
 * ```
 *
 * @module
 */
import type { Capability } from "../runtime/mod.ts";
import type * as types from "./types.ts";

/** An immutable description of the input that decodes to an `A`, whose messages need `R`. */
export type Schema<A, R extends Capability = never> = types.Schema<A, R>;

/** The schemas, their checks, and the functions that decode with them. */
export * as Schema from "./api.ts";
export type { ParseError } from "./parse_error.ts";
export type { StandardSchema } from "./text/standard.ts";
export type { Check, Issue } from "./types.ts";
