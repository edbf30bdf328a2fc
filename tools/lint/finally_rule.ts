/** A generator that is being stopped cannot run programs, so cleanup that yields would be skipped. */
import { type Node, parentOf } from "./syntax.ts";

export const finallyRule: Deno.lint.Rule = {
  create: (context) => ({
    "YieldExpression[delegate=true]"(node: Deno.lint.YieldExpression) {
      if (!isInFinally(node)) return;
      context.report({
        node,
        message: "`yield*` in a `finally` block does not run after a failure or a cancellation.",
        hint: "Move the cleanup to ensuring(), or to the finalizer of Resource.acquire().",
      });
    },
  }),
};

function isInFinally(node: Node): boolean {
  const parent = parentOf(node);
  if (parent === undefined) return false;
  if (parent.type === "FunctionExpression" || parent.type === "FunctionDeclaration") return false;
  return (parent.type === "TryStatement" && parent.finalizer === node) || isInFinally(parent);
}
