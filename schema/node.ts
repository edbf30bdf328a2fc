import type { Capability, Result } from "../runtime/mod.ts";
import type { Annotations, Message, Path } from "./types.ts";

type LiteralValue = string | number | boolean | null;

/** The limits and scratch space of one decoding. */
export interface Run {
  /** Collecting stops at this many issues. */
  readonly maxIssues: number;
  readonly maxDepth: number;
  depth: number;
  /** How many unions are trying their members one after another. */
  guessing: number;
  /** What each recursive schema made of each object while guessing. */
  seen: Map<Node, Map<object, unknown>> | undefined;
}

/** Returns the decoded value or a `Failure`, so that success allocates no wrapper. */
export type Parser = (input: unknown, run: Run) => unknown;

/** A schema as the rest of this folder sees it: its description, and the parser made from that. */
export interface Compiled {
  readonly node: Node;
  readonly parse: Parser;
}

export interface Field {
  readonly key: string;
  readonly schema: Compiled;
  readonly optional: boolean;
  /** The default, or a function that makes it. Undefined when there is none. */
  readonly fallback: unknown;
}

/** A `Check` at run time. */
export interface Rule {
  /** Stands for the check in the name of a refinement, as in `string & minLength(1)`. */
  readonly name: string;
  readonly test: (value: never) => boolean;
  /** Completes "Expected ...". */
  readonly expected: (value: never) => string;
  /** What a form tells its visitor, where "Enter ..." with `expected` would not do. */
  readonly advice?: ((value: never) => string) | undefined;
  /** The JSON Schema keywords that say the same of a value of the given JSON type. */
  readonly keywords?: (type: unknown) => Record<string, unknown>;
  readonly message?: Message<Capability> | undefined;
  readonly path?: Path | undefined;
}

export type Shape =
  | { readonly kind: "string" | "trimmed" | "number" | "bigint" | "boolean" }
  | { readonly kind: "unknown" | "Date" | "File" | "Secret" }
  | { readonly kind: "literal"; readonly values: readonly LiteralValue[] }
  | {
    readonly kind: "struct";
    readonly fields: readonly Field[];
    /**
     * Set if the result is only written as JSON. A field that is not listed is then left undefined,
     * which is four times as quick as a copy without it.
     */
    readonly forJson?: boolean;
  }
  | { readonly kind: "array"; readonly item: Compiled }
  | { readonly kind: "tuple"; readonly elements: readonly Compiled[] }
  | { readonly kind: "record"; readonly key: Compiled; readonly value: Compiled }
  | { readonly kind: "union"; readonly members: readonly Compiled[] }
  | { readonly kind: "suspend"; readonly target: () => Compiled }
  | { readonly kind: "refinement"; readonly base: Compiled; readonly rules: readonly Rule[] }
  | {
    readonly kind: "transformation";
    readonly from: Compiled;
    readonly to: Compiled;
    readonly process: (value: never) => Result<unknown, string>;
  };

export type Node = Shape & { readonly annotations: Annotations<Capability> };

export type NodeOf<Kind extends Node["kind"]> = Node & { readonly kind: Kind };

/** The schema that first sees the input given to `node`, if `node` only wraps it. */
export function wrapped(node: Node): Node | undefined {
  if (node.kind === "refinement") return node.base.node;
  if (node.kind === "transformation") return node.from.node;
  if (node.kind === "suspend") return node.target().node;
}

/** An annotation of `node`, or else of the nearest schema that it wraps. */
export function inherited<K extends keyof Annotations>(
  node: Node,
  name: K,
): Annotations<Capability>[K] {
  for (let at: Node | undefined = node; at; at = wrapped(at)) {
    if (at.annotations[name] !== undefined) return at.annotations[name];
  }
}
