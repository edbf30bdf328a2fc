/** Keeps out of a JSON reply the fields that the route's `response` schema does not have. */
import { getOwn, isRecord } from "../../schema/own.ts";
import type { StandardSchema } from "../../schema/standard.ts";
import { jsonSchemaOf } from "./json_schema.ts";
import { JSON_TYPE } from "../request/body/media_type.ts";
import { type Option, type Shape, shapeOf } from "./shape.ts";
import { Draft } from "../reply/reply.ts";

/**
 * The compiler accepts a value with more fields than its type, such as a row with its password hash.
 * The text is read back, so that what is trimmed is what `toJSON` made, and is nobody's own object.
 */
export function declaredFields(schema: StandardSchema): (reply: unknown) => unknown {
  // Made at the first reply, so that recursive schemas are complete.
  let shape: Shape | undefined;
  return (reply) => {
    if (!(reply instanceof Draft) || reply.type !== JSON_TYPE) return reply;
    const value = JSON.parse(reply.body as string);
    shape ??= shapeOf(jsonSchemaOf(schema, "output"));
    return trim(value, shape()) ? reply.withBody(JSON.stringify(value), JSON_TYPE) : reply;
  };
}

/** Deletes in place, and says whether it did. */
function trim(root: unknown, rootOptions: readonly Option[]): boolean {
  const pending = [{ value: root, options: rootOptions }];
  let trimmed = false;
  while (pending.length > 0) {
    const { value, options } = pending.pop()!;
    if (typeof value !== "object" || value === null) continue;
    const readings = readingsOf(value, options);
    if (readings.length === 0) continue;
    for (const [key, member] of Object.entries(value)) {
      const shapes = readings.map((option) => shapeAt(option, key)).filter((shape) =>
        shape !== undefined
      );
      if (shapes.length === 0) trimmed = Reflect.deleteProperty(value, key);
      else if (typeof member === "object") {
        pending.push({ value: member, options: [...new Set(shapes.flatMap((shape) => shape()))] });
      }
    }
  }
  return trimmed;
}

function shapeAt(
  { type, elements, properties, open, rest }: Option,
  key: string,
): Shape | undefined {
  if (type === "array") return elements[Number(key)] ?? rest;
  return properties.get(key) ?? (open ? rest : undefined);
}

/** The members of a union that `value` could be. There are none when anything is allowed. */
function readingsOf(value: object, options: readonly Option[]): readonly Option[] {
  if (options.some(({ type }) => type === "any")) return [];
  const alike = options.filter(({ type }) => type === (Array.isArray(value) ? "array" : "object"));
  if (alike.length < 2 || !isRecord(value)) return alike;
  const fitting = alike.filter(({ required, properties }) =>
    [...required].every((key) => {
      const member = getOwn(value, key);
      const kinds = properties.get(key)?.();
      return member !== undefined &&
        (kinds?.some(({ values }) => values?.includes(member) ?? true) ?? true);
    })
  );
  return fitting.length > 0 ? fitting : alike;
}
