/** `JSON.parse` rounds 9007199254740993 without a word. Where a schema wants that number, it matters. */
import { setOwn } from "../../schema/text/own.ts";
import { toBigInt } from "../../schema/text/beyond_json.ts";
import type { Path } from "../../schema/types.ts";
import { losesDigits, type Note, TOO_MANY_DIGITS } from "../../schema/text/scalars.ts";
import { type Option, optionsAt, readingsOf, type Shape } from "../../schema/text/shape.ts";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/**
 * Goes over `value`, which was parsed from `text`, and changes each number that lost digits: to a
 * bigint where `shape` takes one, and to its text, with a note, where `shape` takes a number.
 */
export function withExactNumbers(
  value: unknown,
  text: string,
  shape: Shape,
  notes: Note[],
): unknown {
  if (!hasLongNumber(text)) return value;
  const quoted = text.replace(
    STRING_OR_NUMBER,
    (token) => token.length > 15 && token[0] !== '"' && losesDigits(token) ? `"${token}"` : token,
  );
  if (quoted.length === text.length) return value;

  function visit(parsed: unknown, exact: unknown, options: readonly Option[], path: Path): unknown {
    if (typeof parsed === "number" && typeof exact === "string") {
      const takes = (type: string) => options.some((option) => option.type === type);
      if (takes("bigint")) return toBigInt(exact) ?? exact;
      if (!takes("number") || takes("any")) return parsed;
      if (!options.some(({ keepsSpace }) => keepsSpace)) notes.push({ path, ...TOO_MANY_DIGITS });
      return exact;
    }
    if (typeof parsed !== "object" || parsed === null) return parsed;
    const readings = readingsOf(parsed, options);
    const [members, others] = [parsed, exact] as Record<string, unknown>[];
    for (const key of Array.isArray(parsed) ? parsed.keys() : Object.keys(parsed)) {
      const inner = members[key] === others[key] ? undefined : optionsAt(readings, String(key));
      if (inner) {
        setOwn(members, String(key), visit(members[key], others[key], inner, [...path, key]));
      }
    }
    return parsed;
  }

  return visit(value, JSON.parse(quoted), shape(), []);
}

/** Whether `text` has 16 digits in a row. Only every 16th character needs a look. */
function hasLongNumber(text: string): boolean {
  const isDigit = (at: number) => (text.charCodeAt(at) ^ 48) < 10;
  for (let at = 15; at < text.length; at += 16) {
    if (!isDigit(at)) continue;
    let [start, end] = [at, at + 1];
    while (start > 0 && isDigit(start - 1)) start--;
    while (end < text.length && end - start < 16 && isDigit(end)) end++;
    if (end - start >= 16) return true;
  }
  return false;
}
