import { BIGINT, DATE, FILE, type JsonSchema, READER, type Reader } from "../beyond_json.ts";
import type { StandardSchema } from "../standard.ts";
import { objectOutline, outline } from "./outline.ts";

/** What Zod 4 shows to other libraries (https://zod.dev/packages/core). Each kind has some of it. */
interface Zod extends StandardSchema {
  readonly _zod: {
    readonly optin?: string;
    readonly optout?: string;
    readonly values: ReadonlySet<unknown>;
    readonly bag: { readonly Class?: unknown };
    readonly def:
      & Readonly<
        Record<
          "innerType" | "element" | "keyType" | "valueType" | "left" | "right" | "in" | "out",
          Zod
        >
      >
      & {
        readonly type: string;
        readonly check?: string;
        readonly format?: string;
        readonly maximum?: number;
        readonly checks?: readonly Zod[];
        readonly shape: Readonly<Record<string, Zod>>;
        readonly catchall?: Zod;
        readonly rest?: Zod;
        readonly items: readonly Zod[];
        readonly options: readonly Zod[];
        readonly getter: () => Zod;
      };
  };
}

/** Options for Zod's own converter, which one date or transformation would otherwise stop. */
export function zodOptions(readers?: Reader[]): Record<string, unknown> {
  return {
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }: { zodSchema: Zod; jsonSchema: JsonSchema }): void {
      Object.assign(jsonSchema, beyondJson(zodSchema));
      // Zod describes a `preprocess` by what its function must return, and not by what that takes.
      if (readers === undefined || zodSchema._zod.def.in?._zod.def.type !== "transform") return;
      jsonSchema[READER] = readers.push((text) => preprocesses(zodSchema, text)) - 1;
    },
  };
}

/** A function that passes the text on, or makes of it what is then refused, wants it converted. */
function preprocesses(pipe: Zod, text: string): boolean {
  const [made, whole] = [pipe._zod.def.in, pipe].map((schema) => {
    const result = schema["~standard"].validate(text);
    // One that is asynchronous, or has thrown, cannot answer in time.
    return "then" in result ? void result.then(undefined, () => {}) : result;
  });
  return made !== undefined && !made.issues && made.value !== text && whole !== undefined &&
    !whole.issues;
}

function beyondJson({ _zod: { def, bag } }: Zod): JsonSchema | undefined {
  if (def.type === "date") return DATE;
  if (def.type === "bigint") return BIGINT;
  if (bag.Class === File || bag.Class === Blob) return FILE;
}

const FORMATS = new Map([["email", "email"], ["uuid", "uuid"], ["url", "uri"], ["date", "date"]]);

function keywords({ _zod: { def: { check, format = "", maximum } } }: Zod): JsonSchema {
  if (check === "number_format" && format.includes("int")) return { type: "integer" };
  if (check === "max_size") return { maxLength: maximum };
  return FORMATS.has(format) ? { format: FORMATS.get(format) } : {};
}

/** The types and fields of a Zod 4 schema. Those of `zod/mini` offer no JSON Schema. */
export function zodOutline(root: object, side: "input" | "output"): JsonSchema | undefined {
  if (!("_zod" in root)) return undefined;
  return outline(root as Zod, (schema, inner) => {
    const checks = [schema, ...schema._zod.def.checks ?? []].map(keywords);
    return Object.assign({}, beyondJson(schema) ?? bare(schema, inner, side), ...checks);
  });
}

function bare(
  { _zod: { def, values } }: Zod,
  inner: (schema: Zod) => JsonSchema,
  side: "input" | "output",
): JsonSchema {
  switch (def.type) {
    case "string":
    case "number":
    case "boolean":
    case "null":
      return { type: def.type };
    case "file":
      return FILE;
    case "literal":
    case "enum":
      return {
        enum: [...values].filter((value) => value !== undefined && typeof value !== "bigint"),
      };
    case "nullable":
      return { anyOf: [inner(def.innerType), { type: "null" }] };
    case "lazy":
      return inner(def.getter());
    case "pipe":
      return inner(side === "input" ? def.in : def.out);
    case "union":
      return { anyOf: def.options.map(inner) };
    case "intersection":
      return { allOf: [inner(def.left), inner(def.right)] };
    case "array":
      return { type: "array", items: inner(def.element) };
    case "tuple":
      return {
        type: "array",
        prefixItems: def.items.map(inner),
        ...def.rest && { items: inner(def.rest) },
      };
    case "record":
      return {
        type: "object",
        propertyNames: inner(def.keyType),
        additionalProperties: inner(def.valueType),
      };
    case "object": {
      const rest = def.catchall && def.catchall._zod.def.type !== "never"
        ? inner(def.catchall)
        : undefined;
      const isOptional = ({ _zod }: Zod) => Boolean(side === "input" ? _zod.optin : _zod.optout);
      return objectOutline(def.shape, inner, isOptional, rest);
    }
    default:
      // `optional`, `default`, `readonly`, `catch` and the like only wrap another schema.
      return def.innerType ? inner(def.innerType) : {};
  }
}
