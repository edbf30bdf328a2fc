/** The secrets that a route's schemas declare in its request, whatever they are called. */
import { Secret } from "../../../runtime/mod.ts";
import { isPlain } from "../../../runtime/support.ts";
import { inherited, type Node, wrapped } from "../../../schema/node.ts";
import { SchemaValue } from "../../../schema/schema.ts";
import { appOf } from "../../../server/app/compiled.ts";
import { PART_NAMES } from "../../../server/input/parts.ts";
import type { Exchange } from "../../../server/request/exchange.ts";

const MAX_DEPTH = 16;

/** The fields that are `Schema.Secret`. They are known even if the input was refused. */
export function secretFields(exchange: Exchange): string[] {
  const names = new Set<string>();
  const seen = new Set<Node>();
  const visit = (node: Node, name: string, depth: number): void => {
    if (inherited(node, "secret") === true && name !== "") return void names.add(name);
    if (depth > MAX_DEPTH * 4 || (node.kind === "suspend" && seen.has(node))) return;
    seen.add(node);
    const inner = wrapped(node);
    if (inner !== undefined) return visit(inner, name, depth + 1);
    if (node.kind === "struct") {
      for (const { key, schema } of node.fields) visit(schema.node, key, depth + 1);
    }
    for (const part of partsOf(node)) visit(part.node, name, depth + 1);
  };
  for (const { pattern, node: { options } } of appOf(exchange).routes) {
    if (pattern.path !== exchange.route) continue;
    for (const schema of PART_NAMES.map((part) => options[part])) {
      if (schema instanceof SchemaValue) visit(schema.node, "", 0);
    }
  }
  return [...names];
}

function partsOf(node: Node): readonly { readonly node: Node }[] {
  if (node.kind === "array") return [node.item];
  if (node.kind === "record") return [node.value];
  return node.kind === "tuple" ? node.elements : node.kind === "union" ? node.members : [];
}

/** Each `Secret` in what another library's schema made of the input, with the name of its field. */
export function secretsIn(value: unknown, name = "", depth = 0): [string, Secret][] {
  if (value instanceof Secret) return [[name, value]];
  if (depth > MAX_DEPTH) return [];
  if (Array.isArray(value)) return value.flatMap((each) => secretsIn(each, name, depth + 1));
  if (!isPlain(value)) return [];
  return Object.entries(value).flatMap(([key, each]) => secretsIn(each, key, depth + 1));
}
