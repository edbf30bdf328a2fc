import { type Branch, Failure, missing, refuse, within } from "./failure.ts";
import type { Field, NodeOf, Parser } from "./node.ts";
import { getOwn, isRecord, setOwn } from "./own.ts";

/**
 * Without generated code, reading and writing properties by computed name is what costs. So the
 * parser clones the input, which V8 does in one step, reads the clone with `for...in`, which V8
 * does by offset, and writes only the fields that decoding changed.
 */
export function structParser(node: NodeOf<"struct">): Parser {
  const { fields } = node;
  const keys = fields.map((field) => field.key);
  const parsers = fields.map((field) => field.schema.parse);
  const positions = new Map(keys.map((key, position) => [key, position]));
  const expected = fields.map((field) => !field.optional || field.fallback !== undefined);
  const expectedCount = expected.filter(Boolean).length;

  return (input, run) => {
    if (!isRecord(input)) return refuse(node, input);
    const output = { ...input };
    let next = 0;
    let found = 0;
    let strays = false;
    let branches: Branch[] | undefined;
    for (const key in output) {
      const position = next < keys.length && keys[next] === key ? next : positions.get(key);
      const value = output[key];
      if (position === undefined || value === undefined) {
        strays = true;
        continue;
      }
      next = position + 1;
      if (expected[position]) found++;
      const decoded = parsers[position](value, run);
      if (decoded === value) continue;
      if (decoded instanceof Failure) (branches ??= []).push({ key, failure: decoded });
      else output[key] = decoded;
    }
    if (found < expectedCount) {
      for (const { key, schema, optional, fallback } of fields) {
        if (getOwn(output, key) !== undefined) continue;
        if (!optional) (branches ??= []).push({ key, failure: missing(schema.node) });
        else if (fallback !== undefined) {
          setOwn(output, key, typeof fallback === "function" ? fallback() : fallback);
        }
      }
    }
    if (branches === undefined) return strays ? declaredOnly(output, fields) : output;
    // Issues follow the schema's order, so that the input's order does not decide which is first.
    branches.sort((a, b) => positions.get(a.key as string)! - positions.get(b.key as string)!);
    return within(node, input, branches);
  };
}

function declaredOnly(source: Record<string, unknown>, fields: readonly Field[]): unknown {
  const output = {};
  for (const { key } of fields) {
    const value = getOwn(source, key);
    if (value !== undefined) setOwn(output, key, value);
  }
  return output;
}
