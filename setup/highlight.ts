import { parse } from "sugar-high/core";
import * as dockerfile from "sugar-high/lang/dockerfile";
import * as shell from "sugar-high/lang/shell";
import * as sql from "sugar-high/lang/sql";
import { tokenize } from "sugar-high/lang/typescript";
import type { Token } from "../partials/listing.tsx";

const COLOURED = new Set(["keyword", "string", "class", "entity", "sign", "comment"]);
const CAPABILITIES = ["Console", "State", "Exception", "Async", "Random", "Http"];

const OWN = /(?<=defineInterface\(")\w+|(?<=yield\* )(?!Schema|Stream|Semaphore)[A-Z]\w+(?=\.)/g;

const LANGUAGES = new Map<string, Parameters<typeof parse>[1]>([
  ...["ts", "tsx", "js", "json", "jsonc"].map((name) => [name, { tokenize }] as const),
  ["sh", shell],
  ["sql", sql],
  ["dockerfile", dockerfile],
]);

/**
 * Tokens and not markup: the highlighter's own has inline styles, which the CSP refuses. `source`
 * is where to look for capabilities that the code declares or calls.
 */
export function highlight(code: string, language: string, source = code): Token[] {
  const grammar = LANGUAGES.get(language);
  if (grammar === undefined) return [{ kind: "plain", text: code }];
  const own = source.match(OWN) ?? [];
  const capabilities = new Set([...CAPABILITIES, ...own]);
  const kindOf = (type: string, text: string) =>
    type !== "string" && capabilities.has(text)
      ? "capability"
      : COLOURED.has(type)
      ? type
      : "plain";
  return parse(code, grammar).lines.flatMap(({ tokens }, index) => [
    ...index === 0 ? [] : [{ kind: "plain", text: "\n" }],
    ...tokens.map(({ type, value }) => ({ kind: kindOf(type, value), text: value })),
  ]);
}
