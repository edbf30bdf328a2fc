import type { JsonSchema } from "../beyond_json.ts";
import { isRecord } from "../own.ts";

/**
 * Effect's JSON Schema, changed to say what its `validate` does. A struct allows more properties
 * only to drop them, and an `optional` field has a `null` that stands for `undefined`.
 */
export function asEffectValidates(json: JsonSchema): JsonSchema {
  return JSON.parse(JSON.stringify(json), (_, schema) => {
    if (!isRecord(schema) || schema.type !== "object" || !isRecord(schema.properties)) {
      return schema;
    }
    if (schema.additionalProperties === true) delete schema.additionalProperties;
    for (const [key, field] of Object.entries(schema.properties)) {
      if ((schema.required as string[] | undefined)?.includes(key)) continue;
      const { anyOf } = field as { anyOf?: JsonSchema[] };
      if (anyOf?.at(-1)?.type === "null") anyOf.pop();
    }
    return schema;
  });
}
