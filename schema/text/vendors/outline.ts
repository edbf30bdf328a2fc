import type { JsonSchema } from "../beyond_json.ts";

/** A function that builds a new schema each time it recurs would be followed for ever. */
const MOST_SCHEMAS = 20_000;
const DEEPEST = 200;

/**
 * Writes JSON Schema for a library that does not. `describe` writes one schema, and calls `inner`
 * for those inside it. One that is met inside itself becomes a definition.
 */
export function outline<S>(
  root: S,
  describe: (schema: S, inner: (schema: S) => JsonSchema) => JsonSchema,
): JsonSchema {
  const $defs: JsonSchema = {};
  const names = new Map<S, string>();
  const open = new Set<S>();
  let count = 0;

  function inner(schema: S): JsonSchema {
    if (open.has(schema) && !names.has(schema)) names.set(schema, `Recursive${names.size || ""}`);
    if (!names.has(schema)) {
      if (++count > MOST_SCHEMAS || open.size > DEEPEST) return {};
      open.add(schema);
      const written = describe(schema, inner);
      open.delete(schema);
      if (!names.has(schema)) return written;
      $defs[names.get(schema)!] = written;
    }
    return { $ref: `#/$defs/${names.get(schema)}` };
  }

  const written = inner(root);
  return names.size === 0 ? written : { ...written, $defs };
}

/** An object's outline. `rest` describes the fields that it keeps without listing them. */
export function objectOutline<S>(
  fields: Readonly<Record<string, S>>,
  inner: (schema: S) => JsonSchema,
  isOptional: (schema: S) => boolean,
  rest: JsonSchema | undefined,
): JsonSchema {
  const entries = Object.entries(fields);
  return {
    type: "object",
    ...rest && { additionalProperties: rest },
    properties: Object.fromEntries(entries.map(([key, field]) => [key, inner(field)])),
    required: entries.flatMap(([key, field]) => isOptional(field) ? [] : [key]),
  };
}
