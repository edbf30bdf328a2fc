import { Refusal } from "./refusal.ts";

/** Parses JSON that nests at most `maxDepth` levels. */
export function parseJson(text: string, maxDepth: number): unknown {
  if (hasMoreOpeners(text, maxDepth) && nestsDeeper(text, maxDepth)) {
    throw new Refusal(400, `the JSON nests deeper than ${maxDepth} levels`);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Refusal(400, `the body is not valid JSON${clue(text, (error as Error).message)}`);
  }
}

/** The engine's own message may quote the text, passwords and all, so only the place is kept. */
function clue(text: string, message: string): string {
  if (text.trim() === "") return " (it is empty)";
  if (text.includes("\0")) return " (it holds NUL bytes: if it is UTF-16, declare the charset)";
  if (message.startsWith("Unexpected end")) return " (it ends too soon)";
  const at = Number(/ at position (\d+)/.exec(message)?.[1] ?? firstNonValue(text));
  if (!(at >= 0)) return "";
  const before = text.slice(0, at);
  const place = `line ${before.split("\n").length} column ${at - before.lastIndexOf("\n")}`;
  const rest = text.slice(at, at + 20);
  const slip = /^[\]}]/.test(rest) && before.trimEnd().endsWith(",")
    ? "no comma may follow the last item"
    : SLIPS.find(([start]) => start.test(rest))?.[1];
  return ` (${place}: ${
    slip ?? (rest === "" ? "it ends too soon" : `unexpected ${JSON.stringify([...rest][0])}`)
  })`;
}

const SLIPS: readonly [RegExp, string][] = [
  [/^(?:NaN|Infinity)\b/, "NaN and Infinity are not JSON; send a finite number or null"],
  [/^(?:True|False|None|TRUE|FALSE|NULL|undefined)\b/, "write true, false or null"],
  [/^['\u2018\u2019\u201c\u201d]/, "text and names go in straight double quotes"],
  [/^```/, "send the JSON without the Markdown fence around it"],
  [/^\/[/*]/, "JSON has no comments"],
];

/** Where a value should start and none does. The engine gives no position for this one mistake. */
function firstNonValue(text: string): number | undefined {
  const stringOrGap = /(?:^|[[,:])[ \t\r\n]*|"[^"\\]*(?:\\.[^"\\]*)*"/g;
  // With a space before it, even a value at the very start has a gap to be found by.
  for (const { 0: found, index } of ` ${text}`.matchAll(stringOrGap)) {
    if (found[0] === '"') continue;
    const at = index + found.length - 1;
    const next = text.slice(at, at + 5);
    if (!/^(?:["{[\d-]|true|false|null)/.test(next) && found[0] + next[0] !== "[]") return at;
  }
}

/** Counting brackets is far quicker than following strings, and it clears most bodies. */
function hasMoreOpeners(text: string, limit: number): boolean {
  if (text.length <= limit * 2) return false;
  let count = 0;
  for (const opener of ["{", "["]) {
    for (let at = text.indexOf(opener); at >= 0; at = text.indexOf(opener, at + 1)) {
      if (++count > limit) return true;
    }
  }
  return false;
}

const [QUOTE, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = new TextEncoder()
  .encode('"\\[]{}');

function nestsDeeper(text: string, limit: number): boolean {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) inString = !inString;
    else if (inString) at += code === BACKSLASH ? 1 : 0;
    else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) depth--;
    else if ((code === OPEN_ARRAY || code === OPEN_OBJECT) && ++depth > limit) return true;
  }
  return false;
}
