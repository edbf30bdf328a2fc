import { BIGINT, DATE, FILE, type JsonSchema } from "../beyond_json.ts";
import { objectOutline, outline } from "./outline.ts";

/** The public properties of Valibot's schemas and actions. Each kind has some of them. */
interface Valibot {
  readonly kind: string;
  readonly type: string;
  readonly entries: Readonly<Record<string, Valibot>>;
  readonly wrapped: Valibot;
  readonly rest?: Valibot;
  readonly item: Valibot;
  readonly items: readonly Valibot[];
  readonly key: Valibot;
  readonly value: Valibot;
  readonly options: readonly Valibot[];
  readonly literal: unknown;
  readonly class: unknown;
  readonly requirement: unknown;
  readonly getter: () => Valibot | Promise<Valibot>;
  readonly pipe?: readonly Valibot[];
}

const OPTIONAL = ["optional", "exact_optional", "nullish"];
const KEEPS_TYPE = /^(?:readonly|brand|flavor|(?:filter|sort)_items|trim.*|to_.*_case|normalize)$/;
const FORMATS = new Map([["email", "email"], ["uuid", "uuid"], ["url", "uri"], [
  "iso_date",
  "date",
]]);

const reshapes = ({ kind, type }: Valibot) => kind === "transformation" && !KEEPS_TYPE.test(type);

/**
 * The types and fields of a Valibot schema, with only the checks that bear on reading a form.
 * Valibot offers JSON Schema only through a second package.
 */
export function valibotOutline(root: unknown, side: "input" | "output"): JsonSchema {
  return outline(root as Valibot, (schema, inner) => {
    const { pipe } = schema;
    if (pipe === undefined) return bare(schema, inner);
    const decides = pipe.map((step) => step.kind === "schema" || reshapes(step));
    const start = side === "input" ? 0 : decides.lastIndexOf(true);
    if (pipe[start].kind !== "schema") return {};
    const end = decides.indexOf(true, start + 1);
    const checks = pipe.slice(start + 1, end < 0 ? undefined : end);
    return Object.assign(inner(pipe[start]), ...checks.map(keywords));
  });
}

function keywords({ type, requirement }: Valibot): JsonSchema {
  if (type === "integer" || type === "safe_integer") return { type: "integer" };
  if (type === "max_size") return { maxLength: requirement };
  return FORMATS.has(type) ? { format: FORMATS.get(type) } : {};
}

function bare(schema: Valibot, inner: (schema: Valibot) => JsonSchema): JsonSchema {
  switch (schema.type.replace(/^(?:loose|strict|exact)_|_with_rest$/, "")) {
    case "string":
    case "number":
    case "boolean":
    case "null":
      return { type: schema.type };
    case "bigint":
      return { ...BIGINT };
    case "date":
      return { ...DATE };
    case "file":
    case "blob":
      return { ...FILE };
    case "instance":
      return schema.class === File || schema.class === Blob ? { ...FILE } : {};
    case "literal":
      return typeof schema.literal === "bigint" ? { ...BIGINT } : { const: schema.literal };
    case "picklist":
    case "enum":
      return { enum: schema.options };
    case "optional":
    case "undefinedable":
    case "non_optional":
    case "non_nullable":
    case "non_nullish":
      return inner(schema.wrapped);
    case "nullable":
    case "nullish":
      return { anyOf: [inner(schema.wrapped), { type: "null" }] };
    case "lazy": {
      // A getter that looks at the input has no one answer.
      const target = schema.getter.length === 0 ? schema.getter() : undefined;
      return target === undefined || target instanceof Promise ? {} : inner(target);
    }
    case "union":
    case "variant":
      return { anyOf: schema.options.map(inner) };
    case "intersect":
      return { allOf: schema.options.map(inner) };
    case "array":
      return { type: "array", items: inner(schema.item) };
    case "tuple":
      return {
        type: "array",
        prefixItems: schema.items.map(inner),
        ...schema.rest && { items: inner(schema.rest) },
      };
    case "record":
      return {
        type: "object",
        propertyNames: inner(schema.key),
        additionalProperties: inner(schema.value),
      };
    case "object": {
      const rest = schema.type === "loose_object" ? {} : schema.rest && inner(schema.rest);
      return objectOutline(schema.entries, inner, ({ type }) => OPTIONAL.includes(type), rest);
    }
    default:
      return {};
  }
}
