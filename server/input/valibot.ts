import type { JsonSchema } from "../../schema/json_schema.ts";

/** The public properties of Valibot's schemas. Each kind has some of them. */
interface Valibot {
  readonly type: string;
  readonly entries: Readonly<Record<string, Valibot>>;
  readonly wrapped: Valibot;
  readonly rest?: Valibot;
  readonly item: Valibot;
  readonly items: readonly Valibot[];
  readonly value: Valibot;
  readonly options: readonly Valibot[];
  readonly literal: unknown;
  readonly pipe?: readonly { readonly kind: string }[];
}

const OPTIONAL = ["optional", "exact_optional", "nullish"];

/**
 * The types and fields of a Valibot schema, without its checks. Valibot offers JSON Schema only
 * through a second package, and a form cannot be read without knowing which fields are arrays.
 */
export function valibotOutline(root: unknown, side: "input" | "output"): JsonSchema {
  function outline(schema: Valibot): JsonSchema {
    if (side === "output" && schema.pipe?.some(({ kind }) => kind === "transformation")) return {};
    switch (schema.type.replace(/^(?:loose|strict|exact)_|_with_rest$/, "")) {
      case "string":
      case "number":
      case "boolean":
      case "null":
        return { type: schema.type };
      case "file":
      case "blob":
        return { type: "string", format: "binary" };
      case "literal":
        return { const: schema.literal };
      case "picklist":
      case "enum":
        return { enum: schema.options };
      case "optional":
      case "undefinedable":
        return outline(schema.wrapped);
      case "nullable":
      case "nullish":
        return { anyOf: [outline(schema.wrapped), { type: "null" }] };
      case "union":
      case "variant":
        return { anyOf: schema.options.map(outline) };
      case "intersect":
        return { allOf: schema.options.map(outline) };
      case "array":
        return { type: "array", items: outline(schema.item) };
      case "tuple":
        return { type: "array", prefixItems: schema.items.map(outline) };
      case "record":
        return { type: "object", additionalProperties: outline(schema.value) };
      case "object": {
        const entries = Object.entries(schema.entries);
        return {
          type: "object",
          ...(schema.type === "loose_object" || schema.rest) &&
            { additionalProperties: schema.rest ? outline(schema.rest) : {} },
          properties: Object.fromEntries(entries.map(([key, entry]) => [key, outline(entry)])),
          required: entries.flatMap(([key, entry]) => OPTIONAL.includes(entry.type) ? [] : [key]),
        };
      }
      default:
        return {};
    }
  }
  return outline(root as Valibot);
}
