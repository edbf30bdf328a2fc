import type { JsonSchema } from "../../schema/json_schema.ts";
import type { StandardJsonConverter, StandardSchema } from "../../schema/standard.ts";
import { valibotOutline } from "./valibot.ts";

/** What a schema of any vendor says of itself as JSON Schema, or undefined if it says nothing. */
export function jsonSchemaOf(
  schema: StandardSchema,
  side: "input" | "output",
): JsonSchema | undefined {
  const standard = schema["~standard"];
  const { jsonSchema } = standard as { jsonSchema?: StandardJsonConverter };
  try {
    // Without this option, one date or transformation makes Zod refuse the whole schema.
    const libraryOptions = standard.vendor === "zod" ? { unrepresentable: "any" } : undefined;
    if (jsonSchema) return jsonSchema[side]({ target: "draft-2020-12", libraryOptions });
  } catch (error) {
    // The standard lets a converter throw for what it cannot express. Ours only throws for a bug.
    if (standard.vendor === "typelang") throw error;
  }
  return standard.vendor === "valibot" ? valibotOutline(schema, side) : undefined;
}
