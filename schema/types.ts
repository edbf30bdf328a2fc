import type { Capability, Program } from "../runtime/mod.ts";
import type { StandardJsonConverter, StandardResult } from "./text/standard.ts";

/**
 * The keys and indexes that lead from the root of the input to one value.
 * @internal
 */
export type Path = readonly (string | number)[];

/** One problem with the input, ready to be shown beside a form field. */
export interface Issue {
  /** The part of the request, when a route's schema found the problem. */
  readonly in?: "params" | "query" | "headers" | "body";
  /** Where the problem is. It is empty for the input as a whole. */
  readonly path: Path;
  /** What is wrong. It never holds a long value in full. */
  readonly message: string;
}

/**
 * Text that replaces a default message. It may be a program, or a function of the offending value
 * that returns text or a program; what the program needs, `R`, becomes a need of the schema.
 * @internal
 */
export type Message<R extends Capability = never> =
  | string
  | Program<string, R>
  | ((found: { readonly actual: unknown; readonly path: Path }) => string | Program<string, R>);

/**
 * What `annotate` attaches to a schema. None of it changes which values are accepted.
 * @internal
 */
export interface Annotations<R extends Capability = never> {
  /** Names the schema in messages, and as a component in OpenAPI. */
  readonly identifier?: string;
  /** Names the schema in messages when it has no `identifier`. */
  readonly title?: string;
  /** Explains the schema in JSON Schema and OpenAPI. */
  readonly description?: string;
  /** Sample values for JSON Schema and OpenAPI. */
  readonly examples?: readonly unknown[];
  /**
   * Replaces the default when this schema itself fails, but not when one inside it does. It is
   * text, a program, or a function of `{ actual, path }` that returns either.
   */
  readonly message?: Message<R>;
  /** Makes `message` stand for every failure inside this schema too. */
  readonly override?: boolean;
  /** Replaces "is missing" when this schema is an absent field or tuple element. */
  readonly missingMessage?: Message<R>;
  /** Keeps the value out of default messages. Fields named like `password` are secret anyway. */
  readonly secret?: boolean;
}

/** A condition on values of type `A`, to be passed to a schema's `check`. */
export interface Check<A, R extends Capability = never> {
  /**
   * Carries the types. It does not exist at run time.
   * @internal
   */
  readonly "~check": { readonly accepts: (value: A) => void; readonly needs: R };
}

/**
 * An immutable description of the input that decodes to an `A`. `R` is what its messages need when
 * they are programs.
 * @internal
 */
export interface Schema<A, R extends Capability = never> {
  /** The decoded type, for `typeof Person.Type`. It does not exist at run time. */
  readonly Type: A;
  /** What the messages need. It does not exist at run time. */
  readonly "~needs": R;
  /**
   * Standard Schema and Standard JSON Schema, through which other libraries use this schema. The
   * targets are `draft-2020-12` and `draft-07`. `filter`, bounds on dates and bigints, and patterns
   * with flags are left out of the JSON Schema. Messages that are programs give way to the
   * defaults.
   */
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: "typelang";
    readonly validate: (value: unknown) => StandardResult<A>;
    readonly jsonSchema: StandardJsonConverter;
    readonly types?: { readonly input: unknown; readonly output: A } | undefined;
  };
  /** A refinement of this schema. The checks run in order, up to the first that fails. */
  check<Checks extends readonly Check<A, Capability>[] = []>(
    ...checks: Checks | readonly Check<A>[]
  ): Schema<A, R | Checks[number]["~check"]["needs"]>;
  /** A copy of this schema with a name, documentation or messages of its own. */
  annotate<R2 extends Capability = never>(annotations: Annotations<R2>): Schema<A, R | NoInfer<R2>>;
}

/**
 * A field that may be absent. `Filled` is true when a default then takes its place.
 * @internal
 */
export interface Optional<A, R extends Capability, Filled extends boolean> {
  /** The type of the field when it is there. It does not exist at run time. */
  readonly Type: A;
  /** What the messages need. It does not exist at run time. */
  readonly "~needs": R;
  /** Whether there is a default. It does not exist at run time. */
  readonly "~filled": Filled;
}

/**
 * Any schema at all, as a constraint for a type parameter.
 * @internal
 */
export type AnySchema = Schema<unknown, Capability>;

/**
 * The fields of a struct, by name.
 * @internal
 */
export type Fields = Readonly<Record<string, AnySchema | Optional<unknown, Capability, boolean>>>;

/**
 * The object that a struct of the fields `F` decodes to.
 * @internal
 */
export type StructType<F extends Fields> = (
  & { readonly [K in keyof F as F[K] extends { "~filled": false } ? never : K]: F[K]["Type"] }
  & { readonly [K in keyof F as F[K] extends { "~filled": false } ? K : never]?: F[K]["Type"] }
) extends infer Both ? { [K in keyof Both]: Both[K] }
  : never;

/**
 * A schema for objects that keeps its fields at hand, so that another struct can reuse them.
 * @internal
 */
export interface Struct<F extends Fields, R extends Capability = F[keyof F]["~needs"]>
  extends Schema<StructType<F>, R> {
  /** The fields as they were given: spread them to extend the struct. */
  readonly fields: F;
  /** A copy of this struct with a name, documentation or messages of its own. */
  annotate<R2 extends Capability = never>(annotations: Annotations<R2>): Struct<F, R | NoInfer<R2>>;
}

/**
 * How much of the input is examined and reported.
 * @internal
 */
export interface DecodeOptions {
  /** `"first"`, the default, reports one problem; `"all"` reports up to `maxIssues`. */
  readonly errors?: "first" | "all";
  /** The most issues that `errors: "all"` reports. The default is 100. */
  readonly maxIssues?: number;
  /** How many times a recursive schema may nest. The default is 64, and more than 512 is 512. */
  readonly maxDepth?: number;
}
