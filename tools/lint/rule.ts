import type { Node } from "./syntax.ts";

/** Reports `node`, where `what` names the construct as it would start a sentence. */
export type Forbid = (node: Node, what: string) => void;

/** A rule for chosen folders. `verdict` ends its messages, and depends on the preset. */
export type FolderRule = (context: Deno.lint.RuleContext, verdict: string) => Deno.lint.LintVisitor;

/** Makes a rule for chosen folders. Every finding carries `hint`, which says what to write instead. */
export function rule(hint: string, visit: (forbid: Forbid) => Deno.lint.LintVisitor): FolderRule {
  return (context, verdict) =>
    visit((node, what) =>
      context.report({ range: node.range, message: `${what} ${verdict}`, hint })
    );
}
