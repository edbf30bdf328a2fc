/** What the compiler reads from a pattern. `parsePattern` reads the same when the app starts. */
import type { Query } from "./href.ts";

/**
 * The names of a pattern's parameters. An optional one keeps its question mark.
 * @internal
 */
export type ParamNames<P extends string> = P extends `${string}{${string}`
  ? ConstrainedNames<WithoutConstraints<P>>
  : PlainNames<P>;

/**
 * An object with a `Value` for each of `Names`.
 * @internal
 */
export type Params<Names extends string, Value = string> = [Names & `${string}?`] extends [never]
  ? { readonly [Name in Names]: Value }
  :
    & { readonly [Name in Exclude<Names, `${string}?`>]: Value }
    & { readonly [Name in Names as Name extends `${infer Bare}?` ? Bare : never]?: Value };

/** @internal */
export type HrefParts<Names extends string> = [Names] extends [never]
  ? [params?: Record<string, never>, query?: Query]
  : [Names] extends [`${string}?`] ? [params?: Params<Names, string | number>, query?: Query]
  : [params: Params<Names, string | number>, query?: Query];

/**
 * What the `params` schema in the options `O` requires beyond `Own`: its groups' parameters.
 * @internal
 */
export type SchemaNames<O, Own> = O extends { readonly params: infer S } ?
    & keyof {
      [
        Name in keyof SchemaInput<S> as undefined extends SchemaInput<S>[Name] ? never
          : `${Name & string}?` extends Own ? never
          : string extends Name ? never
          : Name
      ]: 0;
    }
    & string
  : never;

/** @internal */
export type SchemaInput<S> = S extends { readonly fields: infer Fields } ? Fields
  : S extends { readonly "~standard": { readonly types?: { readonly input: infer I } } } ? I
  : unknown;

/** @internal */
export type PlainNames<P extends string> = P extends `${string}/:${infer Rest}`
  ? Rest extends `${infer Segment}/${infer Tail}` ? NamesFrom<Segment> | PlainNames<`/${Tail}`>
  : NamesFrom<Rest>
  : P extends `${string}/*${infer Name}` ? Name
  : never;

/**
 * In a segment that has a constraint, text may come before the first parameter.
 * @internal
 */
export type ConstrainedNames<P extends string> = P extends `${infer Segment}/${infer Tail}`
  ? ConstrainedNames<Segment> | ConstrainedNames<Tail>
  : P extends `${string}{${string}` ? NamesAfterColon<P>
  : PlainNames<`/${P}`>;

/** @internal */
export type NamesAfterColon<S> = S extends `${string}:${infer Rest}` ? NamesFrom<Rest> : never;

/**
 * The names in the rest of a segment, from just after a colon.
 * @internal
 */
export type NamesFrom<S extends string> = S extends `${string}${NameEnd}${string}` ? Scan<S, "">
  : S;

/** @internal */
export type Scan<S, Name extends string> = S extends "?" | "{?" ? `${Name}?`
  : S extends `${infer First}${infer Rest}`
    ? First extends NameEnd ? Name | NamesAfterColon<S> : Scan<Rest, `${Name}${First}`>
  : Name;

/** @internal */
// deno-fmt-ignore
export type NameEnd = "." | "-" | "~" | "," | ";" | "=" | "@" | "+" | "!" | "(" | ")" | "%" | "{" | "?";

/**
 * Leaves only the opening brace of each constraint.
 * @internal
 */
export type WithoutConstraints<P extends string> = P extends `${infer Before}{${infer Rest}`
  ? `${Before}{${WithoutConstraints<AfterConstraint<Rest, []>>}`
  : P;

/** @internal */
export type AfterConstraint<S, Open extends unknown[]> = S extends `${infer First}${infer Rest}`
  ? First extends "\\" ? AfterConstraint<Rest extends `${infer _}${infer Next}` ? Next : "", Open>
  : First extends "{" ? AfterConstraint<Rest, [...Open, First]>
  : First extends "}" ? Open extends [unknown, ...infer Outer] ? AfterConstraint<Rest, Outer> : Rest
  : AfterConstraint<Rest, Open>
  : "";
