/** The names and declared types of a result's columns, on Deno 2.5, whose driver does not give them. */
import { type Driver, rowsOf } from "./driver.ts";
import type { Phrases } from "./phrases.ts";

export interface Described {
  readonly name: string;
  readonly type: string | null;
}

/** It makes a view with the same columns, and asks about that. */
export function describe(driver: Driver, phrases: Phrases, source: string): Described[] {
  const select = selectOf(phrases, source);
  if (select === undefined) return [];
  driver.exec(`create temp view typelang_described as ${select}`);
  try {
    const columns = rowsOf<Described>(driver, "pragma temp.table_info(typelang_described)");
    // A view tells a repeated name from the first by a number, even if their cases differ.
    return columns.map(({ name, type }) => ({
      name: source.includes(name) ? name : name.replace(/:\d+$/, ""),
      type,
    }));
  } finally {
    driver.exec("drop view temp.typelang_described");
  }
}

function selectOf({ tokens, words }: Phrases, source: string): string | undefined {
  // A view takes no values.
  const from = (first: number) =>
    tokens.slice(first).map(({ word, source: piece, start }, index) => {
      const gap = index === 0 ? "" : source.slice(tokens[first + index - 1].end, start);
      return gap + (word === "?" ? " null " : piece);
    }).join("");
  const returning = words.lastIndexOf("returning");
  if (returning < 0) return /^(?:select|values|with)$/.test(words[0]) ? from(0) : undefined;
  const verb = words.findIndex((word, at) =>
    word === "into" || word === "update" || word === "from" && words[at - 1] === "delete"
  );
  const table = words[verb + 1] === "or" ? verb + 3 : verb + 1;
  const last = words[table + 1] === "." ? table + 2 : table;
  const name = source.slice(tokens[table].start, tokens[last].end);
  const common = words[0] === "with" ? commonTables(words, verb, from) : "";
  return `${common} select ${from(returning + 1)} from ${name}`;
}

/** The `with` clause before a write, whose verb is at or just before token `verb`. */
function commonTables(words: readonly string[], verb: number, from: (first: number) => string) {
  const end = words.lastIndexOf(")", verb) + 1;
  return from(0).slice(0, -from(end).length);
}
