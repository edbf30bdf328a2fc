/** Default messages for the visitor who filled in a form. They say what to do, and quote nothing. */
import type { Failure } from "./failure.ts";
import { type Node, wrapped } from "./node.ts";
import { plural } from "./preview.ts";

export const FILL_IN = "Fill in this field";
export const NOT_ACCEPTED = "This value is not accepted";

export function ask(value: unknown, expected: string): string {
  return `${Array.isArray(value) ? "Choose" : "Enter"} ${expected}`;
}

/** Rounded down, so that a file of the size that is shown is accepted. */
export function fileSize(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(bytes) / 3));
  if (power < 1) return plural(bytes, "byte");
  return `${Math.floor(bytes * 10 / 1000 ** power) / 10} ${"kMG"[power - 1]}B`;
}

const BY_KIND: Partial<Record<Node["kind"], string>> = {
  number: "Enter a number",
  bigint: "Enter a whole number",
  boolean: "Choose yes or no",
  Date: "Enter a date such as 2030-12-31",
  File: "Choose a file",
  literal: "Choose one of the options",
};

export function advise({ node, actual, reason }: Failure): string {
  if (reason?.kind === "process") return reason.text;
  if (reason?.kind === "predicate") {
    const { advice, expected } = reason.rule;
    return advice?.(actual as never) ?? ask(actual, expected(actual as never));
  }
  const field = innermost(node);
  if (field.kind === "literal" && field.values.every((value) => value === true)) {
    return "Tick this box";
  }
  const typed = field.kind !== "File" && field.kind !== "literal";
  return reason?.kind === "missing" && typed ? FILL_IN : BY_KIND[field.kind] ?? NOT_ACCEPTED;
}

/** The schema that decides which kind of input a form has. A union is taken for its first member. */
function innermost(node: Node): Node {
  const inner = node.kind === "union" ? node.members[0].node : wrapped(node);
  return inner === undefined ? node : innermost(inner);
}
