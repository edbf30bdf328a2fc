/** What the code around an expression does with its value, where that cannot run a program. */
import { declarationOf, keyOf } from "../bindings.ts";
import { type Node, outermost, parentOf, unwrap } from "../syntax.ts";

/** The end of the sentence "... is a program, and". */
export const MISUSES = {
  dropped: "is never run",
  awaited: "`await` does not run it",
  tested: "always counts as true",
  compared: "is used in place of its result",
  written: "is turned into text in place of its result",
  opened: "is taken apart in place of its result",
} as const;

export type Misuse = keyof typeof MISUSES;

const GLOBALS: readonly (readonly [RegExp, Misuse])[] = [
  [/^Boolean$/, "tested"],
  [/^(?:String|JSON\.stringify|encodeURI(?:Component)?)$/, "written"],
  [
    /^(?:Number|BigInt|Date|parseInt|parseFloat|isNaN|Array\.isArray|(?:Math|Number)\.\w+)$/,
    "compared",
  ],
  [/^(?:Object\.(?:keys|values|entries)|Array\.from)$/, "opened"],
  [/^Promise\.(?:all|allSettled|any|race)$/, "awaited"],
];

/**
 * How the value of `expression` is misused, or `undefined` if it goes where it may yet be run.
 * `sometimes` says that it may be no program, so that `value ?? other` is a fair way to choose one.
 */
export function misuseOf(expression: Node, sometimes = false): Misuse | undefined {
  const node = outermost(expression);
  const user = parentOf(node);
  switch (user?.type) {
    case "ExpressionStatement":
    case "SequenceExpression":
      return "dropped";
    case "AwaitExpression":
      return "awaited";
    case "UnaryExpression":
      if (user.operator === "typeof" || user.operator === "delete") return undefined;
      return user.operator === "void" ? "dropped" : user.operator === "!" ? "tested" : "compared";
    case "IfStatement":
    case "WhileStatement":
    case "DoWhileStatement":
      return "tested";
    case "ForStatement":
      return user.test === node ? "tested" : "dropped";
    case "ConditionalExpression":
      return user.test === node ? "tested" : misuseOf(user, sometimes);
    case "LogicalExpression":
      return user.right === node || sometimes && user.operator !== "&&"
        ? misuseOf(user, true)
        : "tested";
    case "BinaryExpression":
      if (user.operator === "instanceof") return undefined;
      return user.operator === "+" ? "written" : "compared";
    case "AssignmentExpression":
      return user.operator === "+=" && user.right === node ? "written" : undefined;
    case "SwitchStatement":
    case "SwitchCase":
      return "compared";
    case "TemplateLiteral": {
      const tagged = parentOf(user);
      if (tagged?.type !== "TaggedTemplateExpression") return "written";
      return tagged.tag.type === "Identifier" && tagged.tag.name === "sql" ? "compared" : undefined;
    }
    case "JSXExpressionContainer": {
      const attribute = parentOf(user);
      if (attribute?.type !== "JSXAttribute") return "written";
      // A component may take a program as a prop, and a plain element cannot.
      const { name } = parentOf(attribute) as Deno.lint.JSXOpeningElement;
      return name.type === "JSXIdentifier" && /^[a-z]/.test(name.name) ? "written" : undefined;
    }
    case "SpreadElement":
    case "JSXSpreadAttribute":
      return "opened";
    case "ForOfStatement":
    case "ForInStatement":
      return user.right === node ? "opened" : undefined;
    case "VariableDeclarator":
      return user.init === node && user.id.type !== "Identifier" ? "opened" : undefined;
    case "MemberExpression":
      return user.object === node &&
          /^(?:join|toString|every|some|includes)$/.test(keyOf(user) ?? "")
        ? "written"
        : undefined;
    case "CallExpression":
    case "NewExpression": {
      const name = user.callee === node ? undefined : globalName(user.callee);
      return name === undefined ? undefined : GLOBALS.find(([pattern]) => pattern.test(name))?.[1];
    }
  }
}

/** How a call misuses what its first argument returns, as `forEach` and `filter` do. */
export function misuseOfCallback({ callee }: Deno.lint.CallExpression): Misuse | undefined {
  if (/^(?:setTimeout|setInterval|queueMicrotask)$/.test(globalName(callee) ?? "")) {
    return "dropped";
  }
  const method = methodOf(callee);
  if (method === "forEach") return "dropped";
  if (/^(?:filter|some|every|find(?:Last)?(?:Index)?)$/.test(method)) return "tested";
}

export function methodOf(callee: Node): string {
  const node = unwrap(callee);
  return node.type === "MemberExpression" && keyOf(node) || "";
}

function globalName(callee: Node): string | undefined {
  const node = unwrap(callee);
  if (node.type === "Identifier") return declarationOf(node) ? undefined : node.name;
  if (node.type !== "MemberExpression" || node.object.type !== "Identifier") return undefined;
  return declarationOf(node.object) ? undefined : `${node.object.name}.${keyOf(node)}`;
}
