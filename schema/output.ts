import type { Compiled, Node, Shape } from "./node.ts";
import { make, type SchemaValue } from "./schema.ts";

/**
 * The schema that takes what `schema` decodes to, and gives what to write as JSON. It has the same
 * fields and checks, and converts nothing a second time. Throws if a transformation does not say what it gives.
 */
export function outputOf(schema: SchemaValue): Compiled {
  const converted = Array.from({ length: 4 }, () => new Map<Node, Compiled>());

  /**
   * `transformed` says that `node` describes the result of a transformation, and `checked` that a
   * check will look at what it gives.
   */
  function convert({ node }: Compiled, transformed: boolean, checked: boolean): Compiled {
    if (node.kind === "transformation") return convert(node.to, true, checked);
    const known = converted[(transformed ? 2 : 0) + (checked ? 1 : 0)];
    if (!known.has(node)) known.set(node, make(shapeOf(node, transformed, checked)));
    return known.get(node)!;
  }

  function shapeOf(node: Node, transformed: boolean, checked: boolean): Shape {
    const inner = (each: Compiled) => convert(each, transformed, checked);
    switch (node.kind) {
      case "struct":
        return {
          ...node,
          forJson: !checked,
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
        return { ...node, base: convert(node.base, transformed, true) };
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

  return convert(schema, false, false);
}
