import { BIGINT, DATE, FILE, type JsonSchema } from "./text/beyond_json.ts";
import type { Node, NodeOf } from "./node.ts";
import { setOwn } from "./text/own.ts";

export type { JsonSchema };

/**
 * Describes what `root` accepts or gives. Schemas with an identifier, and recursive ones, become
 * definitions. The root itself is written in place unless `referToRoot` is set.
 */
export function toJsonSchema(
  root: Node,
  side: "input" | "output",
  target: string,
  referToRoot = false,
): JsonSchema {
  if (target !== "draft-2020-12" && target !== "draft-07") {
    throw new TypeError(
      `Cannot write JSON Schema: the target "${target}" is not "draft-2020-12" or "draft-07"`,
    );
  }
  const section = target === "draft-07" ? "definitions" : "$defs";
  const definitions: JsonSchema = {};
  const names = new Map<Node, string>();

  function refer(node: Node): JsonSchema {
    let name = names.get(node);
    if (name === undefined) {
      const base = (node.annotations.identifier ?? "Recursive").replace(/[^\w.-]/g, "_");
      name = base;
      for (let n = 2; Object.hasOwn(definitions, name); n++) name = `${base}${n}`;
      names.set(node, name);
      // The name is taken before the body is written, as the body may refer to it.
      setOwn(definitions, name, {});
      definitions[name] = inPlace(node);
    }
    return { $ref: `#/${section}/${name}` };
  }

  function write({ node }: { node: Node }): JsonSchema {
    return node.annotations.identifier === undefined ? inPlace(node) : refer(node);
  }

  function inPlace(node: Node): JsonSchema {
    const { title, description, examples } = node.annotations;
    return {
      ...keywords(node),
      ...title !== undefined && { title },
      ...description !== undefined && { description },
      ...examples !== undefined && { examples },
    };
  }

  function keywords(node: Node): JsonSchema {
    switch (node.kind) {
      case "unknown":
        return {};
      case "trimmed":
        return { type: "string" };
      case "Secret":
        return { type: "string", format: "password" };
      case "bigint":
        return { ...BIGINT };
      case "Date":
        return { ...DATE };
      case "File":
        return { ...FILE };
      case "literal":
        return literal(node);
      case "struct":
        return struct(node);
      case "array":
        return { type: "array", items: write(node.item) };
      case "tuple": {
        const { length } = node.elements;
        const name = target === "draft-07" ? "items" : "prefixItems";
        const items = length > 0 && { [name]: node.elements.map(write) };
        return { type: "array", ...items, minItems: length, maxItems: length };
      }
      case "record": {
        const keys = node.key.node.kind !== "string" && { propertyNames: write(node.key) };
        return { type: "object", ...keys, additionalProperties: write(node.value) };
      }
      case "union":
        return { anyOf: node.members.map(write) };
      case "suspend":
        return refer(node.target().node);
      case "refinement":
        return refinement(node);
      case "transformation":
        return write(side === "input" ? node.from : node.to);
      default:
        return { type: node.kind };
    }
  }

  function struct({ fields }: NodeOf<"struct">): JsonSchema {
    const properties = {};
    const required: string[] = [];
    for (const { key, schema, optional, fallback } of fields) {
      const shown = side === "input" && fallback !== undefined && typeof fallback !== "function" &&
        !transforms(schema.node);
      const written = typeof fallback === "bigint" ? String(fallback) : fallback;
      setOwn(properties, key, { ...write(schema), ...shown && { default: written } });
      if (!optional || side === "output" && fallback !== undefined) required.push(key);
    }
    return { type: "object", properties, ...required.length > 0 && { required } };
  }

  function refinement(node: NodeOf<"refinement">): JsonSchema {
    const schema = inPlace(node.base.node);
    // These checks speak of what the transformation gave, not of what it was given.
    if (side === "input" && transforms(node)) return schema;
    for (const rule of node.rules) {
      for (const [name, value] of Object.entries(rule.keywords?.(schema.type) ?? {})) {
        if (name === "type" || !(name in schema)) schema[name] = value;
        else schema.allOf = [...schema.allOf as unknown[] ?? [], { [name]: value }];
      }
    }
    return schema;
  }

  const schema = referToRoot ? write({ node: root }) : inPlace(root);
  return names.size === 0 ? schema : { ...schema, [section]: definitions };
}

function transforms(node: Node): boolean {
  return node.kind === "refinement" ? transforms(node.base.node) : node.kind === "transformation";
}

function literal({ values }: NodeOf<"literal">): JsonSchema {
  const types = [...new Set(values.map((value) => value === null ? "null" : typeof value))];
  const type = types.length === 1 ? types[0] : types;
  if (type === "null") return { type };
  return values.length === 1 ? { type, const: values[0] } : { type, enum: [...values] };
}
