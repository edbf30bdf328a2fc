/** What can be learnt about a schema of any vendor without giving it a request. */
import type { JsonSchema, Reader } from "./beyond_json.ts";
import type { StandardJsonConverter, StandardSchema } from "./standard.ts";
import { ANY, type Shape, shapeOf } from "./shape.ts";
import { asEffectValidates } from "./vendors/effect.ts";
import { valibotOutline } from "./vendors/valibot.ts";
import { zodOptions, zodOutline } from "./vendors/zod.ts";

type Side = "input" | "output";

/** What a schema says of itself as JSON Schema, or undefined if it says nothing. */
export function jsonSchemaOf(
  schema: StandardSchema,
  side: Side,
  readers?: Reader[],
): JsonSchema | undefined {
  const standard = schema["~standard"];
  const { jsonSchema } = standard as { jsonSchema?: StandardJsonConverter };
  try {
    const libraryOptions = standard.vendor === "zod" ? zodOptions(readers) : undefined;
    if (jsonSchema) return jsonSchema[side]({ target: "draft-2020-12", libraryOptions });
  } catch (error) {
    // The standard lets a converter throw for what it cannot express. Ours only throws for a bug.
    if (standard.vendor === "typelang") throw error;
  }
  return outlineOf(schema, side);
}

/** Our own reading of a library's schema, which leaves nothing cached in that schema. */
export function outlineOf(schema: StandardSchema, side: Side): JsonSchema | undefined {
  const { vendor } = schema["~standard"];
  if (vendor === "valibot") return valibotOutline(schema, side);
  return vendor === "zod" ? zodOutline(schema, side) : undefined;
}

/** The shape of a schema's values. It is `ANY` itself when the schema says nothing. */
export function shapeFor(schema: StandardSchema, side: Side): Shape {
  const readers: Reader[] = [];
  const json = jsonSchemaOf(schema, side, readers);
  if (json === undefined) return ANY;
  return shapeOf(schema["~standard"].vendor === "effect" ? asEffectValidates(json) : json, readers);
}

/** Whether a `body` schema lets the body be left out, as `z.object({}).optional()` does. */
export function isOptional(schema: StandardSchema): boolean {
  const json = jsonSchemaOf(schema, "input");
  // One that takes anything is given an empty form.
  if (json !== undefined && shapeOf(json)().some(({ type }) => type === "any")) return false;
  try {
    const result = schema["~standard"].validate(undefined);
    if (!("then" in result)) return !result.issues;
    // Valibot's asynchronous schemas cannot answer in time, but they name their kind.
    result.then(undefined, () => {});
    return /^(?:optional|nullish)$/.test((schema as { type?: string }).type ?? "");
  } catch {
    return false;
  }
}
