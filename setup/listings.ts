import { parse } from "sugar-high/core";
import { tokenize } from "sugar-high/lang/typescript";
import type { Listing, Token } from "../partials/listing.tsx";
import { Listings } from "../routes/listings.ts";
import { excerpt } from "./excerpt.ts";

const ROOT = new URL("../", import.meta.url);

const COLOURED = new Set(["keyword", "string", "class", "entity", "sign", "comment"]);
const CAPABILITIES = ["Console", "State", "Exception", "Async", "Random", "Http"];

/** Tokens and not markup: the highlighter's own has inline styles, which the CSP refuses. */
function highlight(code: string, source: string): Token[] {
  const own = [...source.matchAll(/defineInterface\("(\w+)"/g)].map((found) => found[1]);
  const capabilities = new Set([...CAPABILITIES, ...own]);
  const kindOf = (type: string, text: string) =>
    type !== "string" && capabilities.has(text)
      ? "capability"
      : COLOURED.has(type)
      ? type
      : "plain";
  return parse(code, { tokenize }).lines.flatMap(({ tokens }, index) => [
    ...index === 0 ? [] : [{ kind: "plain", text: "\n" }],
    ...tokens.map(({ type, value }) => ({ kind: kindOf(type, value), text: value })),
  ]);
}

/** Only routes name excerpts, never visitors, so there are few and all can be kept. */
const cache = new Map<string, Listing>();

export const sourceFiles = Listings.handler({
  async read(wanted) {
    const key = JSON.stringify(wanted);
    const known = cache.get(key);
    if (known !== undefined) return known;
    const source = await Deno.readTextFile(new URL(wanted.file, ROOT));
    const listing = { file: wanted.file, tokens: highlight(excerpt(source, wanted), source) };
    cache.set(key, listing);
    return listing;
  },
});
