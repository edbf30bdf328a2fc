/** A generator is stopped when a program that it runs fails, which `catch` and `finally` do not expect. */
import { type Node, parentOf } from "./syntax.ts";

export const finallyRule: Deno.lint.Rule = yieldRule(
  (statement, part) => statement.finalizer === part,
  "`yield*` in a `finally` block does not run after a failure or a cancellation.",
  "Move the cleanup to ensuring(), or to the finalizer of Resource.acquire().",
);

export const catchRule: Deno.lint.Rule = yieldRule(
  (statement, part) => statement.block === part && Boolean(statement.handler),
  "`catch` does not see a failure or a defect of the program that this `yield*` runs.",
  "Use Exception.catchTag or Exception.catchAll. If the `try` is for other code, move the `yield*` out of it.",
);

/** Reports each `yield*` that stands in a part of a `try` statement for which `isWrong` is true. */
function yieldRule(
  isWrong: (statement: Deno.lint.TryStatement, part: Node) => boolean,
  message: string,
  hint: string,
): Deno.lint.Rule {
  const isMisplaced = (node: Node, found = false): boolean => {
    const parent = parentOf(node);
    if (parent === undefined) return found;
    // An async generator is no program.
    if (parent.type === "FunctionExpression" || parent.type === "FunctionDeclaration") {
      return found && !parent.async;
    }
    return isMisplaced(parent, found || parent.type === "TryStatement" && isWrong(parent, node));
  };
  return {
    create: (context) => ({
      "YieldExpression[delegate=true]"(node: Deno.lint.YieldExpression) {
        if (isMisplaced(node)) context.report({ node, message, hint });
      },
    }),
  };
}
