/** The syntax of route patterns. */
import { encodeSegment } from "../request/path.ts";
import type { Parameter, Template } from "./segment.ts";

export const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"] as const;

/**
 * A method, or `ALL`, then a path of text, `:param`, `:param{constraint}` and, last, `:param?` or `*rest`.
 * @internal
 */
export type Pattern = `${typeof METHODS[number] | "ALL"} /${string}`;

/** A `param` is one parameter that takes any whole segment. A `template` asks for more. */
export type Segment =
  | { readonly kind: "text"; readonly text: string }
  | Template & { readonly kind: "param" | "template" | "rest"; readonly optional: boolean };

export interface ParsedPattern {
  readonly method: string;
  /** The path as it was written. */
  readonly path: string;
  readonly segments: readonly Segment[];
}

type Refuse = (reason: string) => TypeError;

/** The name that starts `text`. Unicode's classes take a millisecond to build, so ASCII goes first. */
const nameAt = (text: string) =>
  /^[a-z_$][\w$]*(?=$|[ -#%-/:-@{])/i.exec(text) ??
    /^[\p{ID_Start}_$][\p{ID_Continue}$]*/u.exec(text);
/** What may follow a name. `NameEnd` tells the compiler the same. */
const NAME_END = /^(?:$|[.\-~,;=@+!()%{])/;

/** Text may be written with or without percent-escapes; either way it is kept canonical. */
export function parsePattern(pattern: string): ParsedPattern {
  const refuse: Refuse = (reason) =>
    new TypeError(`Cannot compile route ${JSON.stringify(pattern)}: ${reason}`);
  const [, method, path] = /^(\S+) (\/.*)$/.exec(pattern) ?? [];
  if (path === undefined) throw refuse('it must be a method, a space and a path, as in "GET /"');
  if (method !== "ALL" && !(METHODS as readonly string[]).includes(method)) {
    throw refuse(`the method is not one of ${METHODS.join(", ")} or ALL`);
  }
  const { outline, constraints } = takeConstraints(path, refuse);
  const segments = outline.slice(1).split("/").map((part, index, parts): Segment => {
    const last = index === parts.length - 1;
    if (part[0] === "*" && !last) throw refuse(`"${part}" must be the last segment`);
    // Elsewhere a colon is text, as in `/v1/items:batch`.
    if (/^[:*]|\{/.test(part)) return parseParameters(part, constraints, refuse);
    if (part === "" && !last) throw refuse("it has a doubled slash");
    const text = encodeSegment(parseText(part, refuse));
    if (text === "." || text === "..") throw refuse("it has a dot segment");
    return { kind: "text", text };
  });
  if (segments.some((each, at) => at > 0 && isOptional(segments[at - 1]) && !isOptional(each))) {
    throw refuse("only the last parameters may be optional");
  }
  const names = namesOf(segments);
  const repeated = names.find((name, at) => names.indexOf(name) < at);
  if (repeated !== undefined) throw refuse(`the parameter "${repeated}" appears twice`);
  return { method, path, segments };
}

/** Leaves only the opening brace of each constraint, so that a slash or a colon in one is not read. */
function takeConstraints(path: string, refuse: Refuse) {
  const constraints: string[] = [];
  if (!/[{\\]/.test(path)) return { outline: path, constraints };
  let outline = "";
  let depth = 0;
  for (const [piece] of path.matchAll(/\\?./g)) {
    if (piece === "}" && depth > 0 && --depth === 0) continue;
    if (depth > 0) constraints[constraints.length - 1] += piece;
    else outline += piece;
    if (piece === "{" && depth++ === 0) constraints.push("");
  }
  if (depth > 0) throw refuse("a brace is not closed; write a brace %7B, or \\{ in a constraint");
  return { outline, constraints };
}

function parseText(written: string, refuse: Refuse): string {
  if (/[{}]/.test(written)) throw refuse("a parameter is written :name, and a brace %7B or %7D");
  if (/[?#\\]/.test(written)) throw refuse("a path has no query, fragment or backslash");
  try {
    if (written.isWellFormed()) return decodeURIComponent(written);
  } catch {
    // It is refused below.
  }
  throw refuse(`"${written}" has a broken percent-escape; write %25 for a percent sign`);
}

/** Takes from `constraints` those that the segment has. */
function parseParameters(part: string, constraints: string[], refuse: Refuse): Segment {
  const optional = part.endsWith("?");
  const rest = part[0] === "*";
  const [first, ...pieces] = part.replace(/^\*/, ":").replace(/\?$/, "").split(":");
  const texts = [parseText(first, refuse)];
  const parameters = pieces.map((piece, index): Parameter => {
    const [name] = nameAt(piece) ?? [""];
    const after = piece.slice(name.length);
    if (name === "" && NAME_END.test(after)) throw refuse("the parameter has no name");
    if (name === "__proto__" || !NAME_END.test(after)) {
      throw refuse(`"${piece}" is not a name; percent-encode text that follows a name`);
    }
    const constrained = after[0] === "{";
    texts.push(parseText(after.slice(constrained ? 1 : 0), refuse));
    if (texts.at(-1) === "" && index < pieces.length - 1) {
      throw refuse(`no text parts "${name}" from the next parameter; write a colon %3A`);
    }
    return constrained ? { name, constraint: compile(constraints.shift()!, refuse) } : { name };
  });
  const whole = texts.join("") === "";
  const plain = whole && parameters[0].constraint === undefined;
  if (rest && (!plain || optional)) throw refuse("a *name takes the whole rest, whatever it is");
  if (optional && !whole) throw refuse("an optional parameter takes a whole segment");
  return { kind: rest ? "rest" : plain ? "param" : "template", texts, parameters, optional };
}

function compile(constraint: string, refuse: Refuse): RegExp {
  if (constraint === "") throw refuse("a constraint is empty");
  try {
    // Alone first, or `a)|(b` would close the group and escape the anchors.
    new RegExp(constraint, "u");
    return new RegExp(`^(?:${constraint})$`, "u");
  } catch (error) {
    throw refuse((error as Error).message);
  }
}

const isOptional = (segment: Segment) => segment.kind !== "text" && segment.optional;

export function parametersOf(segments: readonly Segment[]): Parameter[] {
  return segments.flatMap((segment) => segment.kind === "text" ? [] : segment.parameters);
}

export function namesOf(segments: readonly Segment[]): string[] {
  return parametersOf(segments).map(({ name }) => name);
}

/** The paths that a pattern stands for: the whole one, then one less for each optional parameter. */
export function variantsOf(segments: readonly Segment[]): (readonly Segment[])[] {
  if (!isOptional(segments.at(-1)!)) return [segments];
  const shorter = segments.slice(0, -1);
  return [segments, ...variantsOf(shorter.length > 0 ? shorter : [{ kind: "text", text: "" }])];
}

/** Checks the prefix of a group or a mount, and returns it with no slash at its end. */
export function parsePrefix(prefix: string): string {
  const trimmed = prefix.replace(/\/$/, "");
  if (trimmed === "") return "";
  const refuse = (reason: string) =>
    new TypeError(`Cannot use the prefix ${JSON.stringify(prefix)}: ${reason}`);
  if (prefix[0] !== "/") throw refuse("it must start with a slash");
  const { segments } = parsePattern(`ALL ${trimmed}`);
  if (segments.some((segment) => segment.kind === "rest" || isOptional(segment))) {
    throw refuse("it may have no *rest and no optional parameter");
  }
  const texts = segments.flatMap((segment) => segment.kind === "text" ? `/${segment.text}` : []);
  return texts.length === segments.length ? texts.join("") : trimmed;
}

/** In a group, `/` is the group's own path. */
export function joinPath(prefix: string, path: string): string {
  return path === "/" && prefix !== "" ? prefix : prefix + path;
}

export function underPrefix(prefix: string, pattern: ParsedPattern): ParsedPattern {
  if (prefix === "") return pattern;
  return parsePattern(`${pattern.method} ${joinPath(prefix, pattern.path)}`);
}
