import { Secret } from "../runtime/mod.ts";
import { toBigInt } from "./text/beyond_json.ts";
import { Failure, refuse, within } from "./failure.ts";
import type { Node, NodeOf, Parser, Run } from "./node.ts";
import { arrayParser, recordParser, tupleParser } from "./parse_collections.ts";
import { toDate } from "./parse_scalars.ts";
import { structParser } from "./parse_struct.ts";
import { unionParser } from "./parse_union.ts";
import type { DecodeOptions } from "./types.ts";

/** Parsers recur, so no setting lets input nest deeper than the call stack can follow. */
export const DEEPEST = 512;

export function startRun(options: DecodeOptions | undefined): Run {
  return {
    maxIssues: options?.errors === "all" ? Math.max(1, options.maxIssues ?? 100) : 1,
    maxDepth: Math.min(options?.maxDepth ?? 64, DEEPEST),
    depth: 0,
    guessing: 0,
    seen: undefined,
  };
}

/** Builds the closure that decodes `node`. Its children already have theirs. */
export function compile(node: Node): Parser {
  switch (node.kind) {
    case "string":
      return (input) => typeof input === "string" ? input : refuse(node, input);
    case "trimmed":
      return (input) => typeof input === "string" ? input.trim() : refuse(node, input);
    case "bigint":
      return (input) => toBigInt(input) ?? refuse(node, input);
    case "number":
      return (input) => Number.isFinite(input) ? input : refuse(node, input);
    case "boolean":
      return (input) => typeof input === "boolean" ? input : refuse(node, input);
    case "unknown":
      return (input) => input;
    case "Date":
      return (input) => toDate(input) ?? refuse(node, input);
    case "Secret":
      return (input) => {
        if (typeof input === "string") return Secret.of(input);
        return input instanceof Secret ? input : refuse(node, input);
      };
    case "File":
      return (input) => input instanceof File ? input : refuse(node, input);
    case "literal": {
      const known = new Set<unknown>(node.values);
      return (input) => known.has(input) ? input : refuse(node, input);
    }
    case "struct":
      return structParser(node);
    case "array":
      return arrayParser(node);
    case "tuple":
      return tupleParser(node);
    case "record":
      return recordParser(node);
    case "union":
      return unionParser(node);
    case "suspend":
      return suspendParser(node);
    case "refinement":
      return refinementParser(node);
    case "transformation":
      return transformationParser(node);
  }
}

function suspendParser(node: NodeOf<"suspend">): Parser {
  const descend: Parser = (input, run) => {
    if (run.depth >= run.maxDepth) {
      return refuse(node, input, { kind: "depth", limit: run.maxDepth });
    }
    run.depth++;
    const decoded = node.target().parse(input, run);
    run.depth--;
    return decoded instanceof Failure ? within(node, input, [{ failure: decoded }]) : decoded;
  };
  return (input, run) => {
    if (run.guessing === 0 || typeof input !== "object" || input === null) {
      return descend(input, run);
    }
    // Members of an untagged union may each descend into the same object. Remembering the answer
    // keeps the work linear, where it would double with every level.
    run.seen ??= new Map();
    const seen = run.seen.get(node) ?? new Map<object, unknown>();
    run.seen.set(node, seen);
    if (!seen.has(input)) seen.set(input, descend(input, run));
    return seen.get(input);
  };
}

function refinementParser(node: NodeOf<"refinement">): Parser {
  const { rules, base: { parse } } = node;
  const tests = rules.map((rule) => rule.test);
  return (input, run) => {
    const decoded = parse(input, run);
    if (decoded !== input && decoded instanceof Failure) {
      return within(node, input, [{ side: "base", failure: decoded }]);
    }
    for (let index = 0; index < tests.length; index++) {
      if (tests[index](decoded as never)) continue;
      return refuse(node, decoded, { kind: "predicate", rule: rules[index] });
    }
    return decoded;
  };
}

function transformationParser(node: NodeOf<"transformation">): Parser {
  const { from, to, process } = node;
  return (input, run) => {
    const before = from.parse(input, run);
    if (before instanceof Failure) return within(node, input, [{ side: "input", failure: before }]);
    const result = process(before as never);
    if (result.tag === "Err") return refuse(node, before, { kind: "process", text: result.error });
    const after = to.parse(result.value, run);
    if (after instanceof Failure) return within(node, input, [{ side: "output", failure: after }]);
    return after;
  };
}
