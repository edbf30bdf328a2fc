import { type Node, parentOf, unwrap } from "./syntax.ts";

/** Follows at most this many `const a = b` steps, which also ends a cycle of them. */
const MAX_ALIASES = 16;

/**
 * The node that declares a name, as seen from where it is used, or `undefined` for a global.
 * Deno gives plugins no scope analysis, so this climbs the tree.
 */
export function declarationOf(reference: Deno.lint.Identifier): Node | undefined {
  for (let scope = parentOf(reference); scope !== undefined; scope = parentOf(scope)) {
    const found = namesIn(scope).get(reference.name);
    if (found !== undefined) return found;
  }
}

/** The expression behind a name: for `const a = b, b = [1]`, both `a` and `b` give `[1]`. */
export function originOf(expression: Node): Node {
  let node = unwrap(expression);
  for (let step = 0; step < MAX_ALIASES && node.type === "Identifier"; step++) {
    const declaration = declarationOf(node);
    if (declaration?.type !== "VariableDeclarator" || declaration.id.type !== "Identifier") break;
    if (declaration.init === null) break;
    node = unwrap(declaration.init);
  }
  return node;
}

/** The name in `a.name`, `a["name"]` or `{ name: x }`, or `undefined` if only a run could tell. */
export function keyOf(node: Deno.lint.MemberExpression | Deno.lint.Property): string | undefined {
  const written = node.type === "Property" ? node.key : node.property;
  if (!node.computed && written.type === "Identifier") return written.name;
  const key = originOf(written);
  if (key.type === "Literal") return String(key.value);
  if (key.type === "TemplateLiteral" && key.expressions.length === 0) return key.quasis[0].cooked;
}

/** The name under which a function was exported, however this file imports or reaches it. */
export function exportedName(callee: Node): string | undefined {
  const node = originOf(callee);
  if (node.type === "MemberExpression") return keyOf(node);
  if (node.type !== "Identifier") return undefined;
  const declaration = declarationOf(node);
  return declaration?.type === "ImportSpecifier" && declaration.imported.type === "Identifier"
    ? declaration.imported.name
    : node.name;
}

/** Without this, the time for a file would grow with the square of its number of declarations. */
const scopes = new WeakMap<Node, ReadonlyMap<string, Node>>();

function namesIn(scope: Node): ReadonlyMap<string, Node> {
  if (!scopes.has(scope)) {
    const named = declarations(scope).flatMap((node) =>
      bound(node).map((name) => [name, node] as const)
    );
    scopes.set(scope, new Map(named.reverse()));
  }
  return scopes.get(scope)!;
}

function declarations(scope: Node): readonly Node[] {
  switch (scope.type) {
    case "Program":
    case "BlockStatement":
    case "TSModuleBlock":
      return (scope.body as Node[]).flatMap(declaredBy);
    case "SwitchStatement":
      return scope.cases.flatMap((branch) => branch.consequent).flatMap(declaredBy);
    case "ForStatement":
      return declaredBy(scope.init);
    case "ForInStatement":
    case "ForOfStatement":
      return declaredBy(scope.left);
    case "CatchClause":
      return scope.param === null ? [] : [scope.param];
    case "FunctionExpression":
      return scope.id === null ? scope.params : [...scope.params, scope.id];
    case "ArrowFunctionExpression":
    case "FunctionDeclaration":
    case "TSDeclareFunction":
      return scope.params;
    default:
      return [];
  }
}

function declaredBy(statement: Node | null): readonly Node[] {
  // `declare const fetch` makes no variable: the name still reads the global.
  if (statement === null || (statement as { declare?: boolean }).declare) return [];
  switch (statement.type) {
    case "ExportNamedDeclaration":
    case "ExportDefaultDeclaration":
      return declaredBy(statement.declaration);
    case "ImportDeclaration":
      return statement.specifiers;
    case "VariableDeclaration":
      return statement.declarations;
    case "ClassDeclaration":
    case "FunctionDeclaration":
    case "TSEnumDeclaration":
      return statement.id === null ? [] : [statement.id];
    default:
      return [];
  }
}

function bound(node: Node | null): readonly string[] {
  switch (node?.type) {
    case "Identifier":
      return [node.name];
    case "ImportSpecifier":
    case "ImportDefaultSpecifier":
    case "ImportNamespaceSpecifier":
      return [node.local.name];
    case "VariableDeclarator":
      return bound(node.id);
    case "ObjectPattern":
      return node.properties.flatMap(bound);
    case "ArrayPattern":
      return node.elements.flatMap(bound);
    case "Property":
      return bound(node.value);
    case "AssignmentPattern":
      return bound(node.left);
    case "RestElement":
      return bound(node.argument);
    case "TSParameterProperty":
      return bound(node.parameter);
    default:
      return [];
  }
}
