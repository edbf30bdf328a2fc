import { type Branch, Failure, missing, refuse, within } from "./failure.ts";
import type { Field, NodeOf, Parser } from "./node.ts";
import { getOwn, isRecord, setOwn } from "./text/own.ts";

/**
 * Without generated code, what costs is reading and writing properties by computed name, and calling
 * closures. So the parser reads with `for...in`, which V8 does by offset, tests primitives in place,
 * and copies the input only once something has to change.
 */
export function structParser(node: NodeOf<"struct">): Parser {
  const { fields, forJson = false } = node;
  const slots = fields.map(({ key, schema, optional, fallback }, position) => ({
    key,
    position,
    parse: schema.parse,
    kind: schema.node.kind,
    expected: optional && fallback === undefined ? 0 : 1,
  }));
  const byKey = new Map(slots.map((slot) => [slot.key, slot]));
  const expected = slots.filter((slot) => slot.expected).length;
  const positionOf = (branch: Branch) => byKey.get(branch.key as string)!.position;
  // Filling in a copy of this is quicker than adding each property to an empty object.
  const blank = Object.fromEntries(fields.map(({ key }) => [key, null]));

  /** `declaredOnly`, for a source that has every field. */
  function allOf(source: Record<string, unknown>): unknown {
    const output: Record<string, unknown> = { ...blank };
    for (const key in output) output[key] = source[key];
    return output;
  }

  return (given, run) => {
    const input = isLiteral(given) ? given : isRecord(given) ? { ...given } : undefined;
    if (input === undefined) return refuse(node, given);
    let copy: Record<string, unknown> | undefined;
    let next = 0;
    let found = 0;
    let present = 0;
    let strays = false;
    let branches: Branch[] | undefined;
    for (const key in input) {
      const value = input[key];
      const own = Object.prototype.hasOwnProperty.call(input, key);
      const slot = next < slots.length && slots[next].key === key ? slots[next] : byKey.get(key);
      if (slot === undefined || value === undefined || !own) {
        if (!forJson) strays = true;
        else if (own && value !== undefined) (copy ??= { ...input })[key] = undefined;
        continue;
      }
      next = slot.position + 1;
      found += slot.expected;
      present++;
      const { kind } = slot;
      if (kind === "string" && typeof value === "string") continue;
      if (kind === "number" && Number.isFinite(value)) continue;
      if (kind === "boolean" && typeof value === "boolean") continue;
      const decoded = slot.parse(value, run);
      if (decoded === value) continue;
      if (decoded instanceof Failure) (branches ??= []).push({ key, failure: decoded });
      else (copy ??= { ...input })[key] = decoded;
    }
    if (found < expected) {
      for (const { key, schema, optional, fallback } of fields) {
        if (getOwn(input, key) !== undefined) continue;
        if (!optional) (branches ??= []).push({ key, failure: missing(schema.node) });
        else if (fallback !== undefined) {
          copy ??= { ...input };
          setOwn(copy, key, typeof fallback === "function" ? fallback() : fallback);
        }
      }
    }
    if (branches === undefined) {
      const output = copy ?? input;
      if (!strays) return output;
      return present === slots.length ? allOf(output) : declaredOnly(output, fields);
    }
    // Issues follow the schema's order, so that the input's order does not decide which is first.
    branches.sort((a, b) => positionOf(a) - positionOf(b));
    return within(node, given, branches);
  };
}

/** Whether `value` can be the result as it is. Any other record is copied into an ordinary object. */
function isLiteral(value: unknown): value is Record<string, unknown> {
  return value?.constructor === Object;
}

function declaredOnly(source: Record<string, unknown>, fields: readonly Field[]): unknown {
  const output = {};
  for (const { key } of fields) {
    const value = getOwn(source, key);
    if (value !== undefined) setOwn(output, key, value);
  }
  return output;
}
