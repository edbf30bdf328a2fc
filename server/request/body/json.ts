import { readJson } from "../../../runtime/kernel.ts";
import { Refusal } from "./refusal.ts";

/** Parses JSON that nests at most `maxDepth` levels. */
export function parseJson(text: string, maxDepth: number, prefer?: "bigint" | "number"): unknown {
  if (hasMoreOpeners(text, maxDepth) && nestsDeeper(text, maxDepth)) {
    throw new Refusal(400, `the JSON nests deeper than ${maxDepth} levels`);
  }
  try {
    return readJson(text, prefer);
  } catch (error) {
    throw new Refusal(400, `the body is not valid JSON (${withoutQuote(error as Error)})`);
  }
}

/** The engine may follow an unexpected token with the text around it, passwords and all. */
function withoutQuote({ message }: Error): string {
  return message.replace(/(?<=^Unexpected token '.+?'), .*/s, "");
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
