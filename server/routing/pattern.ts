/** Route patterns: their types, their syntax, and the URLs built from them. */
import { encodeSegment } from "../request/path.ts";

export const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"] as const;

/**
 * A method, or `ALL`, then a path whose segments are text, `:param` or, last, `*rest`.
 * @internal
 */
export type Pattern = `${
  | "GET"
  | "HEAD"
  | "POST"
  | "PUT"
  | "PATCH"
  | "DELETE"
  | "OPTIONS"
  | "ALL"} /${string}`;

/**
 * The names of a pattern's parameters.
 * @internal
 */
export type ParamNames<P extends string> = P extends `${string}/:${infer Rest}`
  ? Rest extends `${infer Name}/${infer Tail}` ? Name | ParamNames<`/${Tail}`> : Rest
  : P extends `${string}/*${infer Name}` ? Name
  : never;

type Segment =
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "param" | "rest"; readonly name: string };

export interface ParsedPattern {
  readonly method: string;
  /** The path as it was written. */
  readonly path: string;
  readonly segments: readonly Segment[];
}

/** Text may be written with or without percent-escapes; either way it is kept canonical. */
export function parsePattern(pattern: string): ParsedPattern {
  const refuse = (reason: string) =>
    new TypeError(`Cannot compile route ${JSON.stringify(pattern)}: ${reason}`);
  const [, method, path] = /^(\S+) (\/.*)$/.exec(pattern) ?? [];
  if (path === undefined) throw refuse('it must be a method, a space and a path, as in "GET /"');
  if (method !== "ALL" && !(METHODS as readonly string[]).includes(method)) {
    throw refuse(`the method is not one of ${METHODS.join(", ")} or ALL`);
  }
  const names = new Set<string>();
  const segments = path.slice(1).split("/").map((part, index, parts): Segment => {
    const last = index === parts.length - 1;
    if (part[0] === ":" || part[0] === "*") {
      const name = part.slice(1);
      if (name === "") throw refuse("the parameter has no name");
      if (!/^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name) || name === "__proto__") {
        throw refuse(`"${name}" is not a name; a parameter takes a whole segment`);
      }
      if (names.has(name)) throw refuse(`the parameter "${name}" appears twice`);
      if (part[0] === "*" && !last) throw refuse(`"${part}" must be the last segment`);
      names.add(name);
      return { kind: part[0] === ":" ? "param" : "rest", name };
    }
    if (/[{}]/.test(part)) throw refuse("a parameter is written :name, and a brace %7B or %7D");
    if (part === "" && !last) throw refuse("it has a doubled slash");
    if (/[?#\\]/.test(part)) throw refuse("a path has no query, fragment or backslash");
    let text;
    try {
      text = encodeSegment(decodeURIComponent(part));
    } catch {
      throw refuse(`"${part}" has a broken percent-escape; write %25 for a percent sign`);
    }
    if (text === "." || text === "..") throw refuse("it has a dot segment");
    return { kind: "text", text };
  });
  return { method, path, segments };
}

/** Checks the prefix of a group or a mount, and returns it with no slash at its end. */
export function parsePrefix(prefix: string): string {
  const trimmed = prefix.replace(/\/$/, "");
  if (trimmed === "") return "";
  if (prefix[0] !== "/" || /\/[:*]/.test(prefix)) {
    const reason = "it must start with a slash and have no parameters";
    throw new TypeError(`Cannot use the prefix ${JSON.stringify(prefix)}: ${reason}`);
  }
  return fillPattern(parsePattern(`ALL ${trimmed}`), {});
}

/** The path that `pattern` matches with exactly these `params`. */
export function fillPattern(
  pattern: ParsedPattern,
  params: Readonly<Record<string, unknown>>,
): string {
  return pattern.segments.map((segment) => {
    if (segment.kind === "text") return `/${segment.text}`;
    const value = params[segment.name];
    const text = typeof value === "string" || Number.isFinite(value) ? String(value) : undefined;
    const parts = segment.kind === "rest" ? text?.split("/") : text === undefined ? text : [text];
    const unreachable = (part: string, index: number) =>
      part === "." || part === ".." || !part.isWellFormed() ||
      (part === "" && (segment.kind === "param" || index < parts!.length - 1));
    if (parts === undefined || parts.some(unreachable)) {
      const found = text === undefined ? String(value) : JSON.stringify(text);
      throw new TypeError(
        `Cannot link to "${pattern.path}": no URL carries ${found} as "${segment.name}"`,
      );
    }
    return `/${parts.map(encodeSegment).join("/")}`;
  }).join("");
}
