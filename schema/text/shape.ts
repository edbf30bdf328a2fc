import { type JsonSchema, READER, type Reader } from "./beyond_json.ts";
import { getOwn, isRecord } from "./own.ts";

/** One kind of value that a schema accepts: as much of JSON Schema as reading a form needs. */
export interface Option {
  /** A JSON type, `"bigint"` or `"any"`. An integer is a `"number"` that is `whole`. */
  readonly type: string;
  readonly whole: boolean;
  /** Whether this `"string"` is an upload. */
  readonly file: boolean;
  /** The only values accepted, when the schema lists them. */
  readonly values?: readonly unknown[];
  /** Whether an empty string is a value here, as it is for text and is not for a date or a file. */
  readonly takesBlank: boolean;
  /** Whether this is free text, in which the space at the ends counts. */
  readonly keepsSpace: boolean;
  readonly reader?: Reader;
  readonly properties: ReadonlyMap<string, Shape>;
  readonly required: ReadonlySet<string>;
  readonly elements: readonly Shape[];
  /** Whether properties other than those listed are wanted. */
  readonly open: boolean;
  /** The shape of the other properties or items. */
  readonly rest: Shape;
}

/** Every kind of value accepted at one place. It is a function so that schemas can recur. */
export type Shape = () => readonly Option[];

/** The shape of a schema that accepts anything. */
export const ANY: Shape = shapeOf({});

const NEVER_BLANK = ["binary", "date-time", "date", "bigint"];
const NEVER_SPACED = ["email", "uuid", "uri"];

const list = (value: unknown): readonly unknown[] => Array.isArray(value) ? value : [];
const entries = (value: unknown) => isRecord(value) ? Object.entries(value) : [];

/** A `$ref` is a URI, so its keys may be escaped (https://www.rfc-editor.org/rfc/rfc6901#section-6). */
export function unescapeReference(reference: string): string {
  try {
    return decodeURIComponent(reference);
  } catch {
    return reference;
  }
}

/** Follows a `$ref` within the document `root`. */
export function resolve(root: JsonSchema, reference: string): unknown {
  return unescapeReference(reference).split("/").slice(1).reduce<unknown>(
    (at, key) =>
      isRecord(at) ? getOwn(at, key.replaceAll("~1", "/").replaceAll("~0", "~")) : undefined,
    root,
  );
}

/** `schema` as a list of alternatives, none of which refers to or combines other schemas. */
export function alternatives(root: JsonSchema, schema: unknown): JsonSchema[] {
  if (!isRecord(schema)) return [{}];
  const { $ref, anyOf, oneOf, allOf, ...own } = schema;
  const factors = list(allOf).map((part) => alternatives(root, part));
  if (typeof $ref === "string") factors.push(alternatives(root, resolve(root, $ref)));
  if (anyOf ?? oneOf) {
    factors.push(list(anyOf ?? oneOf).flatMap((part) => alternatives(root, part)));
  }
  return factors.reduce((all, parts) => all.flatMap((a) => parts.map((b) => merge(a, b))), [own]);
}

function merge(outer: JsonSchema, inner: JsonSchema): JsonSchema {
  if (!outer.properties || !inner.properties) return { ...inner, ...outer };
  const shared = entries(inner.properties).flatMap(([key, field]) => {
    const other = getOwn(outer.properties as JsonSchema, key);
    return other === undefined ? [] : [[key, { allOf: [other, field] }]];
  });
  return {
    ...inner,
    ...outer,
    properties: { ...inner.properties, ...outer.properties, ...Object.fromEntries(shared) },
    required: [...list(inner.required), ...list(outer.required)],
  };
}

/** The shape of a whole document. Each part is worked out once, when it is first needed. */
export function shapeOf(root: JsonSchema, readers: readonly Reader[] = []): Shape {
  const known = new Map<unknown, Shape>();

  function shape(schema: unknown): Shape {
    if (!isRecord(schema)) return ANY;
    let found: readonly Option[] | undefined;
    if (!known.has(schema)) {
      known.set(schema, () => found ??= alternatives(root, schema).flatMap(options));
    }
    return known.get(schema)!;
  }

  function options(schema: JsonSchema): Option[] {
    const values = "const" in schema ? [schema.const] : schema.enum as unknown[] | undefined;
    const format = String(schema.format);
    const isText = (type: string) =>
      type === "any" || type === "string" && !NEVER_BLANK.includes(format);
    const types = schema.type ?? values?.map((value) => value === null ? "null" : typeof value);
    // A record whose keys are listed is an object with those fields.
    const keys = schema.propertyNames &&
      alternatives(root, schema.propertyNames).map((each) => each.enum);
    const listed = !schema.properties && Array.isArray(keys) && keys.every(Array.isArray);
    const fields = listed
      ? keys.flat().map((key): [string, unknown] => [`${key}`, schema.additionalProperties])
      : entries(schema.properties);
    return [...new Set([types ?? "any"].flat() as string[])].map((type) => ({
      type: format === "bigint" ? format : type === "integer" ? "number" : type,
      whole: type === "integer" || format === "bigint" || values?.every(Number.isInteger) === true,
      file: format === "binary",
      values,
      takesBlank: values?.includes("") ?? isText(type),
      keepsSpace: values?.includes("") ?? (isText(type) && !NEVER_SPACED.includes(format)),
      reader: readers[schema[READER] as number],
      properties: new Map(fields.map(([key, value]) => [key, shape(value)])),
      required: new Set(list(schema.required) as string[]),
      elements: list(schema.prefixItems).map(shape),
      open: !listed && (!schema.properties || Boolean(schema.additionalProperties)),
      rest: shape(type === "array" ? schema.items : schema.additionalProperties),
    }));
  }

  return shape(root);
}
