/** Backslashes in the `sql` template, where JavaScript would drop those that it has no use for. */
import { mistake } from "./errors.ts";
import { tokenize } from "./tokens.ts";

const SPACES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", "\n": "" };
const JSON_PATH = /^'\\\$\.\w[\w.[\]]*'$/;

/**
 * The text of one piece of a template. `\\` is one backslash, and a backtick or `${` is escaped as
 * usual. Any other backslash stays, unless JavaScript gives it a meaning that SQL might not.
 */
export function pieceOf(strings: readonly string[], index: number): string {
  const raw = (strings as TemplateStringsArray).raw?.[index];
  if (raw === undefined || !raw.includes("\\")) return strings[index];
  const quoted = tokenize(raw, "postgres").filter(({ source }) => /^[eE]?['"$]./s.test(source));
  const quoteAt = (at: number) => quoted.find(({ start, end }) => start < at && at < end);
  // Outside quotes SQL has no use for `\'`, so whoever writes it there escapes quotes for JavaScript.
  const escapesQuotes = raw.matchAll(/\\([^])/g)
    .some(({ 1: next, index: at }) => /['"]/.test(next) && quoteAt(at) === undefined);
  return raw.replace(/\\(\$\{|[^])/g, (escape, next: string, at: number) => {
    // JavaScript cannot read a piece that has `\1`, and then `\\` could be meant as two.
    if (next === "\\" && strings[index] === undefined) {
      throw mistake(raw, "it has both doubled and single backslashes. Double all of them.");
    }
    if (next === "\\" || next === "`" || next === "${") return next;
    if (escapesQuotes && /['"]/.test(next)) return next;
    const around = quoteAt(at);
    if (around === undefined && next in SPACES) return SPACES[next];
    if (next === "$" && (around === undefined || JSON_PATH.test(around.source))) return next;
    const isAlike = /^[eE]'/.test(around?.source ?? "") && /[bfnrt]/.test(next);
    if (isAlike || strings[index] === undefined || !/[0bfnrtuvx"\n]/.test(next)) return escape;
    const advice = `Write \\${escape} for a backslash, or pass the text as a value.`;
    throw mistake(raw, `${escape} means one thing in JavaScript and another in SQL. ${advice}`);
  });
}
