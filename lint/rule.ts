import type { Node } from "./syntax.ts";

/** Reports `node`, where `what` names the construct as it would start a sentence. */
export type Forbid = (node: Node, what: string) => void;

/** Makes a rule of the subset. Every finding carries `hint`, which says what to write instead. */
export function rule(
  hint: string,
  visit: (forbid: Forbid) => Deno.lint.LintVisitor,
): Deno.lint.Rule {
  return {
    create: (context) =>
      visit((node, what) =>
        context.report({ range: node.range, message: `${what} is outside the subset`, hint })
      ),
  };
}
