import { declarationOf, keyOf } from "./bindings.ts";
import type { Forbid } from "./rule.ts";
import { isReference, type Node, outermost, parentOf } from "./syntax.ts";

/** The names of the global object itself. */
const ROOTS: ReadonlySet<string> = new Set(["globalThis", "self", "window", "global"]);

/** A use of a global, followed through as many of its members as the source names. */
interface GlobalUse {
  /** Such as `Math.random`, with no leading `globalThis`. The global object itself is `""`. */
  readonly path: string;
  /** The expression that has this value, or the property that destructures it. */
  readonly node: Node;
}

/** Visits each use of a global whose path starts with one of `names`, or is the global object. */
export function onGlobals(
  names: ReadonlySet<string>,
  visit: (use: GlobalUse) => void,
): Deno.lint.LintVisitor {
  return {
    Identifier(node) {
      const isRoot = ROOTS.has(node.name);
      if (!(isRoot || names.has(node.name)) || !isReference(node) || declarationOf(node)) return;
      usesOf(isRoot ? "" : node.name, node).forEach(visit);
    },
  };
}

/** Forbids the globals at these paths, and every member of them. */
export function forbidGlobals(paths: readonly string[], forbid: Forbid): Deno.lint.LintVisitor {
  return onGlobals(new Set(paths.map((path) => path.split(".")[0])), ({ path, node }) => {
    const match = paths.find((forbidden) => `${path}.`.startsWith(`${forbidden}.`));
    if (match !== undefined) forbid(node, `\`${match}\``);
  });
}

/** Whether the value goes where it cannot be followed: a variable, an argument, `value[unknown]`. */
export function escapes({ node }: GlobalUse): boolean {
  if (node.type === "Property" || node.type === "RestElement") return true;
  const user = parentOf(node);
  if (user?.type === "CallExpression" || user?.type === "NewExpression") {
    return user.callee !== node;
  }
  return user?.type !== "BinaryExpression" && user?.type !== "UnaryExpression";
}

function usesOf(start: string, reference: Node): GlobalUse[] {
  let path = start;
  let node = outermost(reference);
  let user = parentOf(node);
  while (user?.type === "MemberExpression" && user.object === node) {
    const key = keyOf(user);
    if (key === undefined) break;
    path = extend(path, key);
    node = outermost(user);
    user = parentOf(node);
  }
  if (user?.type === "TSInterfaceHeritage" || user?.type === "TSClassImplements") return [];
  return user?.type === "VariableDeclarator" && user.id.type === "ObjectPattern"
    ? destructured(path, user.id)
    : [{ path, node }];
}

function destructured(path: string, pattern: Deno.lint.ObjectPattern): GlobalUse[] {
  return pattern.properties.flatMap((node) => {
    const key = node.type === "Property" ? keyOf(node) : undefined;
    if (key === undefined) return [{ path, node }];
    return node.type === "Property" && node.value.type === "ObjectPattern"
      ? destructured(extend(path, key), node.value)
      : [{ path: extend(path, key), node }];
  });
}

function extend(path: string, key: string): string {
  if (path !== "") return `${path}.${key}`;
  return ROOTS.has(key) ? "" : key;
}
