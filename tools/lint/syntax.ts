/** Any node of the syntax tree. */
export type Node = Deno.lint.Node | Deno.lint.Parameter;

const WRAPPERS: ReadonlySet<string> = new Set([
  "ChainExpression",
  "TSAsExpression",
  "TSInstantiationExpression",
  "TSNonNullExpression",
  "TSSatisfiesExpression",
  "TSTypeAssertion",
]);

export function parentOf(node: Node): Node | undefined {
  return (node as { parent?: Node | null }).parent ?? undefined;
}

/** The expression inside a node that leaves its value as it is, such as a cast or `(0, value)`. */
function wrapped(node: Node): Node | undefined {
  if (node.type === "SequenceExpression") return node.expressions.at(-1);
  return WRAPPERS.has(node.type) ? (node as { expression: Node }).expression : undefined;
}

/** Goes down through casts and the like, to the expression that gives the value. */
export function unwrap(node: Node): Node {
  for (let inner = wrapped(node); inner !== undefined; inner = wrapped(node)) node = inner;
  return node;
}

/** Goes up through casts and the like, to the node whose parent uses the value. */
export function outermost(node: Node): Node {
  for (let up = parentOf(node); up && wrapped(up) === node; up = parentOf(node)) node = up;
  return node;
}

/** Whether an identifier reads a variable, as opposed to naming a property, a label or a type. */
export function isReference(node: Deno.lint.Identifier): boolean {
  const parent = parentOf(node);
  if (parent === undefined || isBindingName(node, parent)) return false;
  if (parent.type.startsWith("TS")) return wrapped(parent) === node;
  if (/^(?:Import\w*Specifier|Export|Labeled|Break|Continue|MetaProperty)/.test(parent.type)) {
    return parent.type === "ExportDefaultDeclaration";
  }
  const { key, property, computed } = parent as { key?: Node; property?: Node; computed?: boolean };
  return computed === true || (key !== node && property !== node);
}

/** Matters where a name binds nothing at run time: after `declare`, and in a function type. */
function isBindingName(node: Node, parent: Node): boolean {
  if (parent.type === "VariableDeclarator") return parent.id === node;
  if (parent.type === "Property") {
    return parent.value === node && parentOf(parent)?.type === "ObjectPattern";
  }
  return parent.type === "RestElement" || parent.type === "ArrayPattern";
}
