import { type FolderRule, rule } from "./rule.ts";
import { parentOf } from "./syntax.ts";

/** The rules that forbid a piece of syntax. */
export const syntaxRules: Record<string, FolderRule> = {
  "no-class": rule(
    "Use plain data and functions. For a service, use defineInterface() and a handler.",
    (forbid) => ({
      ClassDeclaration: (node) => forbid(node.id ?? node, "A class"),
      ClassExpression: (node) => forbid(node.id ?? node, "A class"),
    }),
  ),
  "no-this": rule("Pass the value as an argument.", (forbid) => ({
    ThisExpression: (node) => forbid(node, "`this`"),
  })),
  "no-let": rule(
    "Use const. For a value that changes use State, and for one to release use Resource.acquire().",
    (forbid) => ({
      VariableDeclaration(node) {
        if (node.kind !== "const") forbid(node, `\`${node.kind}\``);
      },
    }),
  ),
  "no-assignment": rule(
    "Make a new value, as in { ...old, count: old.count + 1 }, or use State.modify().",
    (forbid) => ({
      AssignmentExpression: (node) => forbid(node, "Assignment"),
      UpdateExpression: (node) => forbid(node, `\`${node.operator}\``),
    }),
  ),
  "no-delete": rule("Copy the other keys: const { unwanted: _, ...rest } = value.", (forbid) => ({
    UnaryExpression(node) {
      if (node.operator === "delete") forbid(node, "`delete`");
    },
  })),
  "no-if": rule(
    "Use a ternary, match() or seq().when(). To leave a gen early, write " +
      "const user = found ?? (yield* Exception.fail({ tag })), or return found ? yield* rest : reply.",
    (forbid) => ({
      IfStatement: (node) => forbid(node, "`if`"),
    }),
  ),
  "no-switch": rule("Use match(), which checks that every tag has a case.", (forbid) => ({
    SwitchStatement: (node) => forbid(node, "`switch`"),
  })),
  "no-loop": rule(
    "Use map(), filter() or reduce() for values, and par.map() or Async.repeat() for programs.",
    (forbid) => ({
      ForStatement: (node) => forbid(node, "A `for` loop"),
      ForInStatement: (node) => forbid(node, "A `for...in` loop"),
      ForOfStatement: (node) => forbid(node, "A `for...of` loop"),
      WhileStatement: (node) => forbid(node, "A `while` loop"),
      DoWhileStatement: (node) => forbid(node, "A `do...while` loop"),
    }),
  ),
  "no-try": rule(
    "Recover with Exception.catchTag() or Exception.catchAll(), and clean up with ensuring().",
    (forbid) => ({ TryStatement: (node) => forbid(node, "`try`") }),
  ),
  "no-throw": rule("Use Exception.fail({ tag }), which shows in the program's type.", (forbid) => ({
    ThrowStatement: (node) => forbid(node, "`throw`"),
  })),
  "no-enum": rule('Use a union of literals, such as "open" | "closed".', (forbid) => ({
    TSEnumDeclaration: (node) => forbid(node.id, "An enum"),
  })),
  "no-namespace": rule("Use a module, or a const object.", (forbid) => ({
    TSModuleDeclaration(node) {
      // `declare global` and `declare module "x"` only add to the types of other modules.
      if (node.kind === "global" || node.id.type === "Literal") return;
      // Inside one of those it is fine, and inside a namespace that one has been reported.
      if (parentOf(node)?.type === "TSModuleBlock") return;
      forbid(node.id, "A namespace");
    },
  })),
  "no-decorator": rule("Wrap the function, or the program with pipe().", (forbid) => ({
    Decorator: (node) => forbid(node, "A decorator"),
  })),
  "no-await": rule(
    "Use Async.await(() => promise) as a step, or yield* it inside gen().",
    (forbid) => ({
      AwaitExpression: (node) => forbid(node, "`await`"),
      ForOfStatement(node) {
        if (node.await) forbid(node, "`for await`");
      },
    }),
  ),
};
