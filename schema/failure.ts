import type { Node, Rule } from "./node.ts";

/** Why a schema itself refused a value. */
export type Reason =
  | { readonly kind: "type" | "missing" }
  | { readonly kind: "depth"; readonly limit: number }
  | { readonly kind: "predicate"; readonly rule: Rule }
  | { readonly kind: "process"; readonly text: string };

/** A failure inside a schema: under a key, on one side of a wrapper, or in a union's member. */
export interface Branch {
  readonly failure: Failure;
  readonly key?: string | number;
  readonly side?: "base" | "input" | "output" | "key";
}

/** What a parser returns for bad input. It holds no text: words are only made for a report. */
export class Failure {
  constructor(
    readonly node: Node,
    readonly actual: unknown,
    readonly reason: Reason | undefined,
    readonly branches: readonly Branch[],
    /** How many issues this failure stands for. */
    readonly count: number,
  ) {}
}

const NO_BRANCHES: readonly Branch[] = [];
const TYPE: Reason = { kind: "type" };
const MISSING: Reason = { kind: "missing" };

export function refuse(node: Node, actual: unknown, reason: Reason = TYPE): Failure {
  return new Failure(node, actual, reason, NO_BRANCHES, 1);
}

export function missing(node: Node): Failure {
  return refuse(node, undefined, MISSING);
}

export function within(node: Node, actual: unknown, branches: readonly Branch[]): Failure {
  let count = 0;
  for (const branch of branches) count += branch.failure.count;
  return new Failure(node, actual, undefined, branches, count);
}
