import type { Capability, Program } from "../runtime/mod.ts";
import { MOST_DIGITS, REDACTED } from "../runtime/support.ts";
import { advise } from "./advice.ts";
import { describe } from "./describe.ts";
import type { Failure, Reason } from "./failure.ts";
import { inherited, type Node } from "./node.ts";
import { valueAt } from "./text/own.ts";
import { isSecretName, preview, shorten } from "./preview.ts";
import type { Message, Path } from "./types.ts";

/** One issue. Where its message is a program, `message` is the default until that has run. */
export interface Leaf {
  readonly path: Path;
  message: string;
  /** What to show beside a form's field in place of `message`, when that is a default. */
  readonly advice?: string | undefined;
  readonly program?: Program<string, Capability>;
}

export type Tree = Leaf | { readonly label: string | Node; readonly children: readonly Tree[] };

/** A failure in words. It no longer refers to the input. */
export interface Report {
  readonly tree: Tree;
  readonly leaves: readonly Leaf[];
}

const SIDES = {
  base: "Refinement base type failure",
  predicate: "Refinement predicate failure",
  input: "Transformation input failure",
  process: "Transformation process failure",
  output: "Transformation output failure",
  key: "Record key failure",
};

const under = (label: string | Node, child: Tree): Tree => ({ label, children: [child] });

/** A key from the input, which may be of any length, as it appears in a path. */
export function pathKey(key: string | number): string | number {
  return typeof key === "string" ? shorten(key, 100) : key;
}

export function keyLabel(key: string | number): string {
  return `[${JSON.stringify(key)}]`;
}

/** Chooses the message for each of the first `maxIssues` issues in `root`. */
export function report(root: Failure, maxIssues: number): Report {
  const leaves: Leaf[] = [];

  function leaf(
    path: Path,
    failure: Failure,
    standard: string,
    custom?: Message<Capability>,
  ): Leaf {
    const { actual } = failure;
    const chosen = typeof custom === "function" ? custom({ actual, path }) : custom ?? standard;
    const made = typeof chosen === "string"
      ? { path, message: chosen, advice: custom === undefined ? advise(failure) : undefined }
      : { path, message: standard, program: chosen };
    leaves.push(made);
    return made;
  }

  function visit(failure: Failure, path: Path, hidden: boolean): Tree {
    const { node, actual, reason } = failure;
    const { message, override } = node.annotations;
    const secret = hidden || inherited(node, "secret") === true;
    const overrides = override === true && message !== undefined;
    if (reason?.kind === "missing") {
      return leaf(path, failure, "is missing", inherited(node, "missingMessage"));
    }
    if (reason?.kind === "predicate") {
      const { rule } = reason;
      const inner = rule.path ?? [];
      const at = [...path, ...inner];
      const shown = inner.reduce(valueAt, actual);
      const standard = explain(failure, reason, shown, secret || inner.some(isSecretName));
      const made = leaf(at, failure, standard, overrides ? message : rule.message ?? message);
      if (overrides) return made;
      const placed = inner.reduceRight<Tree>((tree, key) => under(keyLabel(key), tree), made);
      return under(node, under(SIDES.predicate, placed));
    }
    if (reason || overrides) {
      const made = leaf(path, failure, explain(failure, reason, actual, secret), message);
      return reason?.kind === "process" && !overrides
        ? under(node, under(SIDES.process, made))
        : made;
    }
    const children: Tree[] = [];
    for (const { failure: inner, key, side } of failure.branches) {
      if (leaves.length >= maxIssues) break;
      const name = key === undefined ? undefined : pathKey(key);
      const tree = name === undefined
        ? visit(inner, path, secret)
        : visit(inner, [...path, name], secret || isSecretName(name));
      const sided = side === undefined ? tree : under(SIDES[side], tree);
      children.push(name === undefined ? sided : under(keyLabel(name), sided));
    }
    return node.kind === "suspend" ? children[0] : { label: node, children };
  }

  return { tree: visit(root, [], false), leaves };
}

/** A union of every airport would otherwise be spelt out in each of a hundred issues. */
const LONGEST_EXPECTED = 500;

const SPELLINGS: Partial<Record<Node["kind"], string>> = {
  Date: " (ISO 8601, as in 2030-12-31)",
  bigint: ` (up to ${MOST_DIGITS} digits, as in "12345")`,
};

/** The default message. */
function explain(
  { node, actual }: Failure,
  reason: Reason | undefined,
  shown: unknown,
  secret: boolean,
): string {
  if (reason?.kind === "process") return reason.text;
  if (reason?.kind === "depth") return `is nested deeper than ${reason.limit} levels`;
  const expected = reason?.kind === "predicate"
    ? reason.rule.expected(actual as never)
    : shorten(describe(node), LONGEST_EXPECTED) + (SPELLINGS[node.kind] ?? "");
  return `Expected ${expected}, actual ${secret ? REDACTED : preview(shown)}`;
}

/** Draws a tree, one line for each label and message. */
export function draw(tree: Tree, indent = ""): string {
  if ("message" in tree) return tree.message.replaceAll("\n", `\n${indent}`);
  let text = typeof tree.label === "string" ? tree.label : describe(tree.label);
  tree.children.forEach((child, index) => {
    const last = index === tree.children.length - 1;
    text += `\n${indent}${last ? "└─" : "├─"} ${draw(child, indent + (last ? "   " : "│  "))}`;
  });
  return text;
}
