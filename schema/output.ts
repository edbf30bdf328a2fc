import type { Compiled, Node, Shape } from "./node.ts";
import { make, type SchemaValue } from "./schema.ts";

/**
 * The schema that takes what `schema` decodes to. It has the same fields and checks, and converts
 * nothing a second time. Throws if a transformation does not say what it gives.
 */
export function outputOf(schema: SchemaValue): Compiled {
  const outside = new Map<Node, Compiled>();
  const inside = new Map<Node, Compiled>();

  /** `transformed` says that `node` describes the result of a transformation. */
  function convert({ node }: Compiled, transformed: boolean): Compiled {
    if (node.kind === "transformation") return convert(node.to, true);
    const known = transformed ? inside : outside;
    if (!known.has(node)) known.set(node, make(shapeOf(node, transformed)));
    return known.get(node)!;
  }

  function shapeOf(node: Node, transformed: boolean): Shape {
    const inner = (each: Compiled) => convert(each, transformed);
    switch (node.kind) {
      case "struct":
        return {
          ...node,
          fields: node.fields.map((field) => ({ ...field, schema: inner(field.schema) })),
        };
      case "array":
        return { ...node, item: inner(node.item) };
      case "tuple":
        return { ...node, elements: node.elements.map(inner) };
      case "record":
        return { ...node, key: inner(node.key), value: inner(node.value) };
      case "union":
        return { ...node, members: node.members.map(inner) };
      case "refinement":
        return { ...node, base: inner(node.base) };
      case "suspend":
        return { ...node, target: () => inner(node.target()) };
      case "unknown":
        if (!transformed) return node;
        throw new TypeError(
          "Cannot tell which fields to send: a transformation in the response schema gives Unknown; " +
            "give it a schema that lists them",
        );
      default:
        return node;
    }
  }

  return convert(schema, false);
}
