import type { Hit } from "../../partials/manual.tsx";

/** What stands under one heading. */
export interface Section {
  readonly href: string;
  readonly page: string;
  readonly title: string;
  readonly prose: string;
  readonly code: string;
}

const MOST_HITS = 12;
const MOST_WORDS = 8;
const EXCERPT = { before: 40, length: 150 };

/** Plurals find their singular, and a word finds the longer ones that start with it. */
const stem = (word: string) => word.replace(/(?<=\w{3}[^s])s$/, "");

function excerptOf({ prose, code }: Section, any: RegExp): string[] {
  const text = any.test(prose) || !any.test(code) && prose !== "" ? prose : code;
  const from = text.lastIndexOf(" ", text.search(any) - EXCERPT.before) + 1;
  const end = text.indexOf(" ", from + EXCERPT.length);
  return `${from > 0 ? "…" : ""}${end < 0 ? text.slice(from) : `${text.slice(from, end)}…`}`
    .split(any);
}

/** The sections that have every word, with matches in a heading first. */
export function search(sections: readonly Section[], query: string): Hit[] {
  const wordsIn = (text: string) => text.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? [];
  const asked = wordsIn(query.normalize("NFKC")).slice(0, MOST_WORDS);
  if (asked.length === 0) return [];
  // Words are letters and digits alone, so none has a meaning in a pattern.
  const patterns = asked.map((word) => new RegExp(stem(word), "gi"));
  const count = (text: string, pattern: RegExp) => text.match(pattern)?.length ?? 0;
  const score = ({ page, title, prose, code }: Section) => {
    const each = patterns.map((pattern) =>
      (count(title, pattern) && 12) + (count(page, pattern) && 4) +
      Math.min(count(prose, pattern), 5) * 2 + Math.min(count(code, pattern), 2)
    );
    const exact = wordsIn(title).map(stem).join() === asked.map(stem).join();
    return each.includes(0) ? 0 : each.reduce((sum, part) => sum + part, exact ? 20 : 0);
  };
  const any = new RegExp(`(${patterns.map(({ source }) => source).join("|")})`, "i");
  return sections.map((section) => ({ section, score: score(section) }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .slice(0, MOST_HITS)
    .map(({ section }) => {
      const { href, page, title } = section;
      return { href, page, title, excerpt: excerptOf(section, any) };
    });
}
