/** Brings the JSON Schemas of any vendor into one OpenAPI document, each named schema once. */
import { type JsonSchema, toJsonSchema } from "../../schema/json_schema.ts";
import { isRecord } from "../../schema/text/own.ts";
import { SchemaValue } from "../../schema/schema.ts";
import type { StandardSchema } from "../../schema/text/standard.ts";
import { jsonSchemaOf } from "../../schema/text/json_schema.ts";
import { alternatives, unescapeReference } from "../../schema/text/shape.ts";

const PREFIX = "#/components/schemas/";

/** Keywords whose values are data, in which a key called `$ref` means nothing. */
const DATA = ["const", "default", "enum", "examples"];
/** Keywords whose keys are the user's names, not keywords. */
const NAMED = ["properties", "patternProperties", "dependentSchemas"];

/** A copy of `schema` in which `change` has been applied to every subschema, innermost first. */
function mapSchema(schema: unknown, change: (schema: JsonSchema) => JsonSchema): unknown {
  if (Array.isArray(schema)) return schema.map((each) => mapSchema(each, change));
  if (!isRecord(schema)) return schema;
  const mapValues = (record: JsonSchema, map: (value: unknown, key: string) => unknown) =>
    Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
  return change(mapValues(schema, (value, key) => {
    if (DATA.includes(key)) return value;
    if (!NAMED.includes(key) || !isRecord(value)) return mapSchema(value, change);
    return mapValues(value, (each) => mapSchema(each, change));
  }));
}

const referenceIn = ({ $ref }: JsonSchema) => unescapeReference(String($ref));

export class Components {
  readonly schemas: Record<string, unknown> = {};
  /** The name given to each definition, by its text and that of all it refers to. */
  readonly #names = new Map<string, string>();

  /** `schema` for use in the document. One that offers no JSON Schema is described as anything. */
  add(schema: StandardSchema, side: "input" | "output"): JsonSchema {
    const json = schema instanceof SchemaValue
      ? toJsonSchema(schema.node, side, "draft-2020-12", true)
      : jsonSchemaOf(schema, side) ?? {};
    return this.addJson(json, side);
  }

  addJson({ $schema: _dialect, $defs = {}, ...root }: JsonSchema, side: string): JsonSchema {
    const definitions = new Map<string, unknown>([["#", root]]);
    for (const [key, value] of Object.entries($defs as JsonSchema)) {
      definitions.set(`#/$defs/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`, value);
    }

    const define = (reference: string): string => {
      const wanted = reference === "#" ? "Recursive" : reference.slice("#/$defs/".length);
      const identity = JSON.stringify([wanted, ...reachable(reference, definitions)]);
      let name = this.#names.get(identity);
      if (name === undefined) {
        name = this.#freeName(wanted.replace(/^_+|[^\w.-]/g, "") || "Schema", side);
        this.#names.set(identity, name);
        // The name is taken before the body is written, as the body may refer to it.
        this.schemas[name] = {};
        this.schemas[name] = rewrite(definitions.get(reference));
      }
      return PREFIX + name;
    };

    const rewrite = (schema: unknown) =>
      mapSchema(schema, (each) => {
        if (definitions.has(referenceIn(each))) each.$ref = define(referenceIn(each));
        // Bytes have no JSON type (https://spec.openapis.org/oas/v3.1.1#working-with-binary-data),
        // and with one, generated clients would ask for a string where a file belongs.
        if (each.format === "binary") delete each.type;
        return each;
      }) as JsonSchema;

    return rewrite(root);
  }

  /** The alternatives of a schema that `add` gave, with its references followed. */
  expand(schema: unknown): JsonSchema[] {
    return alternatives({ components: { schemas: this.schemas } }, schema);
  }

  /** Whether a file can be anywhere in a schema that `add` gave. */
  holdsFile(schema: JsonSchema): boolean {
    const all = new Map(Object.entries(this.schemas).map(([name, each]) => [PREFIX + name, each]));
    return JSON.stringify(reachable("#", all.set("#", schema))).includes('"format":"binary"');
  }

  /** A schema with defaults differs between input and output, and then needs two names. */
  #freeName(wanted: string, side: string): string {
    const sided = wanted + side[0].toUpperCase() + side.slice(1);
    let name = Object.hasOwn(this.schemas, wanted) ? sided : wanted;
    for (let n = 2; Object.hasOwn(this.schemas, name); n++) name = sided + n;
    return name;
  }
}

/** The definition at `reference`, and all that it leads to. */
function reachable(reference: string, definitions: ReadonlyMap<string, unknown>): unknown[] {
  const found = new Set([reference]);
  for (const each of found) {
    mapSchema(definitions.get(each), (schema) => {
      if (definitions.has(referenceIn(schema))) found.add(referenceIn(schema));
      return schema;
    });
  }
  return [...found].map((each) => definitions.get(each));
}
