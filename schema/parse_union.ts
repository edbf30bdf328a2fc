import { type Branch, Failure, missing, refuse, within } from "./failure.ts";
import { type Compiled, type Node, type NodeOf, type Parser, wrapped } from "./node.ts";
import { getOwn, isRecord } from "./text/own.ts";

/** The field that tells the structs of a union apart, and the members that each value selects. */
interface Tagging {
  readonly key: string;
  readonly members: ReadonlyMap<unknown, readonly Compiled[]>;
  /** The field as one schema, for the message about an unknown tag. */
  readonly tag: Node;
}

export function unionParser(node: NodeOf<"union">): Parser {
  // Found at the first use: a recursive member cannot be looked into while it is being defined.
  let tagging: Tagging | null | undefined;
  return (input, run) => {
    if (tagging === undefined) tagging = findTagging(node);
    let candidates = node.members;
    if (tagging !== null && isRecord(input)) {
      const { key, members, tag } = tagging;
      const value = getOwn(input, key);
      const selected = members.get(value);
      if (selected === undefined) {
        const failure = value === undefined ? missing(tag) : refuse(tag, value);
        return within(node, input, [{ key, failure }]);
      }
      candidates = selected;
    }
    const guess = candidates.length > 1 ? 1 : 0;
    let branches: Branch[] | undefined;
    for (const member of candidates) {
      run.guessing += guess;
      const decoded = member.parse(input, run);
      run.guessing -= guess;
      if (!(decoded instanceof Failure)) return decoded;
      if (isTelling(decoded, node)) (branches ??= []).push({ failure: decoded });
    }
    return branches ? within(node, input, branches) : refuse(node, input);
  };
}

/** Whether a member's failure says more than the union's own "Expected A | B" or message would. */
function isTelling(failure: Failure, union: Node): boolean {
  for (let at = failure;; at = at.branches[0].failure) {
    const { message, override } = at.node.annotations;
    const worded = message !== undefined && union.annotations.message === undefined;
    if (at.reason) return at.reason.kind !== "type" || worded;
    if (worded && override) return true;
    const { side } = at.branches[0];
    if (side !== "base" && side !== "input" && at.node.kind !== "suspend") return true;
  }
}

function findTagging(union: NodeOf<"union">): Tagging | null {
  const members = union.members.map((member) => ({ member, shapes: objectShapes(member.node) }));
  const shapes = members.flatMap((each) => each.shapes);
  if (shapes.length < 2 || shapes[0].kind !== "struct") return null;
  let best: Omit<Tagging, "tag"> | undefined;
  for (const { key } of shapes[0].fields) {
    if (!shapes.every((shape) => tagValues(shape, key).length > 0)) continue;
    const byValue = new Map<unknown, Compiled[]>();
    for (const { member, shapes } of members) {
      for (const value of new Set(shapes.flatMap((shape) => tagValues(shape, key)))) {
        (byValue.get(value) ?? byValue.set(value, []).get(value)!).push(member);
      }
    }
    if (byValue.size > (best?.members.size ?? 1)) best = { key, members: byValue };
  }
  if (best === undefined) return null;
  const { key } = best;
  const values = [...new Set(shapes.flatMap((shape) => tagValues(shape, key)))];
  const { message } = union.annotations;
  const annotations = { message, missingMessage: message };
  return { ...best, tag: { kind: "literal", values, annotations } };
}

/** The schemas inside `node` that could accept an object. */
function objectShapes(node: Node): Node[] {
  const inner = wrapped(node);
  if (inner) return objectShapes(inner);
  if (node.kind === "union") return node.members.flatMap((member) => objectShapes(member.node));
  return node.kind === "struct" || node.kind === "record" || node.kind === "unknown" ? [node] : [];
}

function tagValues(shape: Node, key: string): NodeOf<"literal">["values"] {
  const field = shape.kind === "struct" ? shape.fields.find((each) => each.key === key) : undefined;
  return field?.schema.node.kind === "literal" && !field.optional ? field.schema.node.values : [];
}
