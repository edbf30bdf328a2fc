import type { Field, Node } from "./node.ts";

const names = new WeakMap<Node, string>();

/** What messages call a schema: its identifier or title, or else its structure as a type. */
export function describe(node: Node): string {
  let name = names.get(node);
  if (name === undefined) {
    name = node.annotations.identifier ?? node.annotations.title ?? structure(node);
    names.set(node, name);
  }
  return name;
}

function structure(node: Node): string {
  switch (node.kind) {
    case "trimmed":
      return "string";
    case "literal":
      return node.values.map((value) => JSON.stringify(value)).join(" | ");
    case "struct":
      return node.fields.length === 0 ? "{}" : `{ ${node.fields.map(describeField).join("; ")} }`;
    case "array":
      return `ReadonlyArray<${describe(node.item.node)}>`;
    case "tuple":
      return `readonly [${node.elements.map((element) => describe(element.node)).join(", ")}]`;
    case "record":
      return `{ readonly [key: ${describe(node.key.node)}]: ${describe(node.value.node)} }`;
    case "union":
      return node.members.map((member) => describe(member.node)).join(" | ");
    case "suspend": {
      const { identifier, title } = node.target().node.annotations;
      return identifier ?? title ?? "<recursive>";
    }
    case "refinement":
      return [describe(node.base.node), ...node.rules.map((rule) => rule.name)].join(" & ");
    case "transformation":
      return `(${describe(node.from.node)} -> ${describe(node.to.node)})`;
    default:
      return node.kind;
  }
}

function describeField({ key, optional, schema }: Field): string {
  const name = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(key) ? key : JSON.stringify(key);
  return `readonly ${name}${optional ? "?" : ""}: ${describe(schema.node)}`;
}
