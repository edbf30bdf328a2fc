/** A workflow's body runs again from the top, so outside its steps it must do the same each time. */
import { declarationOf, exportedName, keyOf } from "./bindings.ts";
import { effectRules } from "./effect_rules.ts";
import { isReference, type Node, outermost, parentOf } from "./syntax.ts";
import { isFunction } from "./unrun/infer.ts";

const CHECKED = ["no-clock", "no-random", "no-fetch", "no-timer", "no-host"];
const VERDICT = "would be run again, with another result, each time that the workflow wakes";

export const workflowRule: Deno.lint.Rule = {
  create(context) {
    if (!/\b(?:workflow|Run)\b/.test(context.sourceCode.text)) return {};
    const references = new Map<Node, Node[]>();
    const findings: [Node, string][] = [];
    let current: Node;
    const report = ({ message }: { message: string }) => findings.push([current, message]);
    const visitors = CHECKED.map((name) => effectRules[name]({ report } as never, VERDICT));

    /** A function with a name runs wherever this file uses the name. */
    const runsInBody = (start: Node, seen: Set<Node>): boolean => {
      for (let node: Node | undefined = start; node !== undefined; node = parentOf(node)) {
        if (isStepWork(node)) return false;
        if (isBody(node)) return true;
        const declaration = declarationFor(node);
        if (declaration === undefined) continue;
        if (seen.has(declaration)) return false;
        seen.add(declaration);
        return references.get(declaration)?.some((use) => runsInBody(use, seen)) ?? false;
      }
      return false;
    };
    return {
      Identifier(node) {
        current = node;
        for (const visitor of visitors) visitor.Identifier?.(node);
        const declaration = isReference(node) && declarationOf(node);
        if (!declaration) return;
        if (!references.has(declaration)) references.set(declaration, []);
        references.get(declaration)!.push(node);
      },
      "Program:exit"() {
        for (const [node, message] of findings) {
          if (!runsInBody(node, new Set())) continue;
          const hint = "Put it in run.step(), which saves its result.";
          context.report({ range: node.range, message, hint });
        }
      },
    };
  },
};

function declarationFor(node: Node): Node | undefined {
  if (!isFunction(node)) return undefined;
  if (node.type === "FunctionDeclaration") return node.id ?? undefined;
  let user = parentOf(outermost(node));
  if (user?.type === "CallExpression" && /^(?:fn|gen)$/.test(exportedName(user.callee) ?? "")) {
    user = parentOf(outermost(user));
  }
  return user?.type === "VariableDeclarator" ? user : undefined;
}

/** The third argument of `workflow`, or a function that takes a `Run`. */
function isBody(node: Node): boolean {
  const call = parentOf(node);
  if (call?.type === "CallExpression" && call.arguments[2] === node) {
    return exportedName(call.callee) === "workflow";
  }
  return isFunction(node) && node.params.some((parameter) => {
    const type = Object(parameter).typeAnnotation?.typeAnnotation;
    return type?.type === "TSTypeReference" && type.typeName.name === "Run";
  });
}

/** The function, or the name of one, that is a step's work or its undo. */
function isStepWork(node: Node): boolean {
  if (node.type !== "Identifier" && !isFunction(node)) return false;
  const user = parentOf(outermost(node));
  if (user?.type === "Property") return keyOf(user) === "undo";
  return user?.type === "CallExpression" && user.arguments[1] === outermost(node) &&
    /^(?:step|transaction)$/.test(exportedName(user.callee) ?? "");
}
