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
const MOST_FROM_ONE = 4;
const MOST_WORDS = 8;
const EXCERPT = { before: 40, length: 150 };

const LONGEST_COMPOUND = 20;

const singular = (word: string) => word.replace(/(?<=\w{3}[^s])s$/, "");

/** A pattern for the start of each form of `word`: "uploading" finds "upload", and "retries" "retry". */
function formsOf(word: string): string {
  const root = /^(?=.*[aeiouy].*(?:ing|ed)s?$)(\w{3,}?)(?:ing|(?<![ei])ed)s?$/.exec(word)?.[1];
  // "Logging" doubles its last letter, and "rolling" does not.
  if (root !== undefined) return root.replace(/(?<=\w{2})([^lsfz])\1$/, "$1");
  return singular(word)
    .replace(/(?<=\w{2}[^aeiou])(?:y|ied?)$/, "(?:y|ie)")
    .replace(/(?<=\w{3})e$/, "(?:e|ing)");
}

/** It also finds the word written as two, as "rollback" is in "rolls back". */
function patternOf(word: string): RegExp {
  const whole = singular(word);
  const ways = [formsOf(word)];
  for (let at = 3; at <= whole.length - 2 && whole.length <= LONGEST_COMPOUND; at++) {
    ways.push(`\\b${whole.slice(0, at)}(?:s|\\w?ed|\\w?ing)?[ -]${whole.slice(at)}s?\\b`);
  }
  return new RegExp(ways.join("|"), "gi");
}

function excerptOf({ title, prose, code }: Section, any: RegExp): string[] {
  const text = prose === "" || any.test(code) && !any.test(`${title} ${prose}`) ? code : prose;
  const from = text.lastIndexOf(" ", text.search(any) - EXCERPT.before) + 1;
  const end = text.indexOf(" ", from + EXCERPT.length);
  return `${from > 0 ? "…" : ""}${end < 0 ? text.slice(from) : `${text.slice(from, end)}…`}`
    .split(any);
}

/**
 * The sections that have every word, with matches in a heading first. Each of `sources` gives only
 * its best few, so that one cannot crowd out the rest.
 */
export function search(sources: readonly (readonly Section[])[], query: string): Hit[] {
  const wordsIn = (text: string) => text.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? [];
  const asked = wordsIn(query.normalize("NFKC")).slice(0, MOST_WORDS);
  if (asked.length === 0) return [];
  // Words are letters and digits alone, so none has a meaning in a pattern.
  const patterns = asked.map(patternOf);
  const count = (text: string, pattern: RegExp) => text.match(pattern)?.length ?? 0;
  const score = ({ page, title, prose, code }: Section) => {
    const each = patterns.map((pattern) =>
      (count(title, pattern) && 12) + (count(page, pattern) && 4) +
      Math.min(count(prose, pattern), 5) * 2 + Math.min(count(code, pattern), 2)
    );
    const exact = wordsIn(title).map(singular).join() === asked.map(singular).join();
    return each.includes(0) ? 0 : each.reduce((sum, part) => sum + part, exact ? 20 : 0);
  };
  const any = new RegExp(`(${patterns.map(({ source }) => source).join("|")})`, "i");
  const best = (scored: { section: Section; score: number }[], most: number) =>
    scored.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score).slice(0, most);
  const few = sources.flatMap((sections) =>
    best(sections.map((section) => ({ section, score: score(section) })), MOST_FROM_ONE)
  );
  return best(few, MOST_HITS)
    .map(({ section }) => {
      const { href, page, title } = section;
      return { href, page, title, excerpt: excerptOf(section, any) };
    });
}
