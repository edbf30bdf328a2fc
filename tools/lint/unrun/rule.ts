import { declarationOf } from "../bindings.ts";
import { isReference, type Node, outermost, parentOf, unwrap } from "../syntax.ts";
import { enclosingFunction, Shapes } from "./infer.ts";
import { importsOf } from "./modules.ts";
import type { Shape } from "./shape.ts";
import { methodOf, type Misuse, misuseOf, misuseOfCallback, MISUSES } from "./uses.ts";

const NOUNS = { program: "a program", list: "an array of programs", chain: "an unfinished seq()" };

const HINTS = {
  generator: "Run it with yield*.",
  program: "Run it with yield* in a generator, or return it from a step of its own in seq().",
  list:
    "Run them with par.all(programs), or write par.map(items, (item) => ...) in place of map().",
  chain: "End it with .return() or .value(), and run the program that this gives.",
  dropped: "Use par.map(items, (item) => ...), or yield* in a for...of loop.",
  tested: "Get the answers first, with par.map(items, (item) => ...) or yield* in a for...of loop.",
};

/** Reports a program that stands where nothing can run it, which is mostly a forgotten `yield*`. */
export const unrunRule: Deno.lint.Rule = {
  create(context) {
    const shapes = new Shapes(importsOf(context.filename));
    const values: Node[] = [];
    const reads: Deno.lint.Identifier[] = [];
    const collect = (node: Node) => void values.push(node);
    return {
      ArrayExpression: collect,
      CallExpression: collect,
      MemberExpression: collect,
      Identifier(node) {
        if (isReference(node)) collect(node);
        if (isReference(node) || parentOf(node)?.type === "TSTypeQuery") reads.push(node);
      },
      ReturnStatement: (node) => shapes.note(node),
      YieldExpression: (node) => node.delegate ? shapes.note(node) : undefined,
      "Program:exit"() {
        let byDeclaration: Map<Node | undefined, Deno.lint.Identifier[]> | undefined;
        const readsOf = (name: Deno.lint.Identifier) => {
          const declaration = declarationOf(name);
          byDeclaration ??= Map.groupBy(reads, declarationOf);
          return (byDeclaration.get(declaration) ?? []).filter((read) =>
            read.name === name.name && read !== declaration
          );
        };
        const file = { context, shapes, readsOf };
        for (const node of values) {
          checkValue(file, node);
          if (node.type === "CallExpression") checkCallback(file, node);
        }
      },
    };
  },
};

interface File {
  readonly context: Deno.lint.RuleContext;
  readonly shapes: Shapes;
  /** The places that read the variable which `name` declares or reads. */
  readonly readsOf: (name: Deno.lint.Identifier) => readonly Node[];
}

function checkValue(file: File, node: Node): void {
  const user = parentOf(outermost(node));
  if (user?.type === "YieldExpression") return checkYield(file, user, node);
  const unread = user?.type === "VariableDeclarator" && isUnread(file, user);
  // The use is looked at first, since a shape may cost the reading of other files.
  if (!unread && misuseOf(node) === undefined) return;
  const shape = file.shapes.of(node);
  const misuse = unread ? "dropped" : misuseOf(node, shape?.sometimes);
  if (shape?.kind === undefined || misuse === undefined || isFair(file, node, shape, misuse)) {
    return;
  }

  const target = shape.kind === "program" && !shape.sometimes ? whereToRun(file, node) : undefined;
  report(file, node, {
    message: `${quote(file, node)} ${shape.sometimes ? "can be" : "is"} ${describe(shape, misuse)}`,
    hint: target ? HINTS.generator : HINTS[shape.kind],
    fix: target && ((fixer) => fixer.replaceTextRange(target.range, delegation(file, target))),
  });
}

/** Whether what would be a misuse of a program makes sense for this value. */
function isFair(file: File, node: Node, { kind, sometimes }: Shape, misuse: Misuse): boolean {
  if (kind === "list") return misuse === "opened" || misuse === "compared" || misuse === "tested";
  // `if (next) yield* next` asks whether there is a program.
  return sometimes === true && (misuse === "tested" || misuse === "compared") &&
    (node.type === "MemberExpression" || node.type === "Identifier" && mayBeRun(file, node));
}

function describe({ kind }: Shape, misuse: Misuse): string {
  if (kind === "list") return `${NOUNS.list}, and none of them is run`;
  return `${NOUNS[kind!]}, and ${MISUSES[misuse]}`;
}

function checkYield(file: File, user: Deno.lint.YieldExpression, node: Node): void {
  if (user.delegate || !file.shapes.isProgramBody(enclosingFunction(user))) return;
  if (file.shapes.of(node)?.kind !== "program") return;
  const [start] = user.range;
  report(file, node, {
    message: `${quote(file, node)} is a program, and \`yield\` without \`*\` loses its type`,
    hint: HINTS.generator,
    fix: (fixer) => fixer.replaceTextRange([start, start + "yield".length], "yield*"),
  });
}

/** Checks a call that runs a callback and does not run what the callback returns. */
function checkCallback(file: File, call: Deno.lint.CallExpression): void {
  const { shapes } = file;
  const method = methodOf(call.callee);
  const misuse = misuseOfCallback(call);
  const isStep = /^(?:do|tap|tapWith|when)$/.test(method) ||
    /^(?:let|then)$/.test(method) && isIgnoredLater(call);
  if (misuse === undefined && !isStep) return;
  const callback = call.arguments.at(isStep ? -1 : 0);
  const result = callback && shapes.of(callback)?.call?.([]);
  if (callback === undefined || result?.kind === undefined) return;

  // A step runs a program, and only that. An operation named `find` is no method of an array.
  const made = shapes.of(call)?.kind;
  if (isStep ? made !== "chain" || result.kind === "program" : made === "program") return;
  const handedOn = parentOf(outermost(call))?.type === "YieldExpression";
  if (handedOn || result.kind === "list" && misuse === "tested") return;
  report(file, callback, {
    message: `This function returns ${describe(result, misuse ?? "dropped")}`,
    hint: HINTS[isStep || !method ? result.kind : misuse === "tested" ? "tested" : "dropped"],
  });
}

/** Whether the rest of a chain is written out, and none of its steps takes an argument. */
function isIgnoredLater(step: Node): boolean {
  const member = parentOf(step);
  const next = member?.type === "MemberExpression" ? parentOf(member) : undefined;
  if (next?.type !== "CallExpression" || next.arguments.length === 0) return false;
  const blind = next.arguments.every((argument) =>
    argument.type === "Literal" ||
    argument.type === "ArrowFunctionExpression" && argument.params.length === 0
  );
  return blind && (methodOf(next.callee).startsWith("return") || isIgnoredLater(next));
}

function mayBeRun(file: File, name: Deno.lint.Identifier): boolean {
  return declarationOf(name)?.type.startsWith("Import") ||
    file.readsOf(name).some((read) => misuseOf(read, true) === undefined);
}

/** `const _ = Mail.send(to)` in a function. With a type written out, it may be there to check that. */
function isUnread(file: File, { id }: Deno.lint.VariableDeclarator): boolean {
  return id.type === "Identifier" && !id.typeAnnotation &&
    enclosingFunction(id) !== undefined && file.readsOf(id).length === 0;
}

/** The expression that wants a `yield*` before it, if there is one inside a generator. */
function whereToRun(file: File, node: Node): Node | undefined {
  let target = node;
  const declaration = node.type === "Identifier" ? declarationOf(node) : undefined;
  if (node.type === "Identifier" && declaration?.type === "VariableDeclarator") {
    if (declaration.init && declaration.id.type === "Identifier" && inGenerator(declaration)) {
      // Running it where it is made runs it once, however many times it is read.
      if (mayBeRun(file, node) || declaration.id.typeAnnotation) return undefined;
      target = declaration.init;
    }
  }
  return inGenerator(target) ? target : undefined;
}

function inGenerator(node: Node): boolean {
  const owner = enclosingFunction(node);
  return owner?.generator === true && !owner.async && node.range[0] >= owner.body!.range[0];
}

/** The places where `yield* x` needs no parentheses. */
const LOOSE = /Statement$|^(?:VariableDeclarator|TemplateLiteral|JSXExpressionContainer)$/;

function delegation({ context }: File, node: Node): string {
  const text = `yield* ${context.sourceCode.getText(node as Deno.lint.Node)}`;
  return LOOSE.test(parentOf(node)!.type) ? text : `(${text})`;
}

function quote({ context }: File, node: Node): string {
  const call = node.type === "CallExpression";
  const text = context.sourceCode.getText((call ? unwrap(node.callee) : node) as Deno.lint.Node);
  return /^[^\n`]{1,40}$/.test(text) ? `\`${text}${call ? "()" : ""}\`` : "This";
}

function report({ context }: File, node: Node, finding: Deno.lint.ReportData): void {
  // A statement under `@ts-expect-error` is written to be refused by the compiler, not to be run.
  let statement: Node | undefined = node;
  while (statement && !/Statement$|Declaration$/.test(statement.type)) {
    statement = parentOf(statement);
  }
  const { text } = context.sourceCode;
  const [start, end] = (statement ?? node).range;
  const lineBefore = text.lastIndexOf("\n", text.lastIndexOf("\n", start) - 1) + 1;
  if (/\/[/*]\s*@ts-expect-error/.test(text.slice(lineBefore, end))) return;
  context.report({ range: node.range, ...finding });
}
