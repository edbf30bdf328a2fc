import type { JsonSchema } from "../../schema/json_schema.ts";
import { getOwn, isRecord } from "../../schema/own.ts";

/** One kind of value that a schema accepts: as much of JSON Schema as reading a form needs. */
export interface Option {
  /** A JSON type, or `"any"`. An integer is a `"number"`. */
  readonly type: string;
  /** The only values accepted, when the schema lists them. */
  readonly values?: readonly unknown[];
  /** Whether an empty string is a value here, as it is for text and is not for a date or a file. */
  readonly takesBlank: boolean;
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

export const ANY: Shape = () => ANY_OPTIONS;
const ANY_OPTIONS = [
  {
    type: "any",
    takesBlank: true,
    properties: new Map(),
    required: new Set<string>(),
    elements: [],
    open: true,
    rest: ANY,
  },
];

const list = (value: unknown): readonly unknown[] => Array.isArray(value) ? value : [];
const entries = (value: unknown) => isRecord(value) ? Object.entries(value) : [];

/** Follows a `$ref` within the document `root`. */
export function resolve(root: JsonSchema, reference: string): unknown {
  return reference.split("/").slice(1).reduce<unknown>(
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
export function shapeOf(root: JsonSchema | undefined): Shape {
  if (root === undefined) return ANY;
  const known = new Map<unknown, Shape>();

  function shape(schema: unknown): Shape {
    if (!isRecord(schema)) return ANY;
    let found: readonly Option[] | undefined;
    if (!known.has(schema)) {
      known.set(schema, () => found ??= alternatives(root!, schema).flatMap(options));
    }
    return known.get(schema)!;
  }

  function options(schema: JsonSchema): Option[] {
    const values = "const" in schema ? [schema.const] : schema.enum as unknown[] | undefined;
    const types = schema.type ?? values?.map((value) => value === null ? "null" : typeof value);
    return [...new Set([types ?? "any"].flat() as string[])].map((type) => ({
      type: type === "integer" ? "number" : type,
      values,
      takesBlank: values?.includes("") ?? (type === "any" ||
        type === "string" && schema.format !== "binary" && schema.format !== "date-time"),
      properties: new Map(entries(schema.properties).map(([key, value]) => [key, shape(value)])),
      required: new Set(list(schema.required) as string[]),
      elements: list(schema.prefixItems).map(shape),
      open: !schema.properties || Boolean(schema.additionalProperties),
      rest: shape(type === "array" ? schema.items : schema.additionalProperties),
    }));
  }

  return shape(root);
}
