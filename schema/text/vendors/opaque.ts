/** The parts of other libraries' schemas that test a value with a function, and pass all of it on. */
import type { StandardSchema } from "../standard.ts";

/** A function that builds a new schema each time it recurs would be followed for ever. */
const MOST_PARTS = 20_000;

type Part = Record<string, unknown>;

/** Whether what `schema` gives has such a part. A class with `toJSON`, as `Date` is, lists its own. */
export function hasOpaquePart(schema: StandardSchema): boolean {
  const parts = new Set<unknown>([(schema as { ast?: unknown }).ast ?? schema]);
  for (const part of parts as Set<Part>) {
    if (parts.size > MOST_PARTS) break;
    if (isOpaque(part)) return true;
    for (const inner of inside(part)) {
      if (typeof inner === "object" && inner !== null) parts.add(inner);
    }
  }
  return false;
}

function isOpaque(part: Part): boolean {
  // Effect's own declarations, such as `Date`, say how they are written.
  if (part._tag === "Declaration") {
    return !Object.keys(Object(part.annotations)).some((name) => name.startsWith("toCodec"));
  }
  const { def } = Object(part._zod);
  const isTest = def?.type === "custom" || part.kind === "schema" && part.pipe === undefined &&
      (part.type === "custom" || part.type === "instance");
  return isTest && typeof classOf(part)?.prototype?.toJSON !== "function";
}

/** A Zod schema that was given a check is a copy, and only its parent knows the class. */
function classOf(part: Part): { prototype?: { toJSON?: unknown } } | undefined {
  const { bag, parent } = Object(part._zod);
  return bag?.Class ?? part.class ?? (parent && classOf(parent));
}

/** The parts that decide what `part` gives. Of a pipe, that is its last schema. */
function inside(part: Part): unknown[] {
  const { def } = Object(part._zod);
  if (def?.type === "pipe") return [def.out];
  if (Array.isArray(part.pipe)) return part.pipe.filter(({ kind }) => kind === "schema").slice(-1);
  const getter = def?.getter ?? part.getter ?? part.thunk;
  if (typeof getter === "function" && getter.length === 0) return [getter()];
  return Object.values(def === undefined ? part : { ...def, checks: undefined });
}
