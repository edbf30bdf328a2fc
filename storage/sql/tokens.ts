/** Splits SQL into words, quoted strings and names, and signs. Comments are left out. */

export type Dialect = "sqlite" | "postgres";

export interface Token {
  /** As it is written. */
  readonly source: string;
  /** In lower case. */
  readonly word: string;
  readonly start: number;
  readonly end: number;
}

const COMMON = String.raw`--[^\n]*|/\*|(?:'[^']*')+|(?:"[^"]*")+|\$\d+|[\p{L}_][\p{L}\d_$]*|\d+|\S`;
const LITERAL = String.raw`[xX]'[^']*'|0[xX]\w+|(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?`;
const DOLLAR_QUOTED = String.raw`(\$(?:[\p{L}_][\p{L}\d_]*)?\$)[^]*?\1`;
const TOKENS: Readonly<Record<Dialect, RegExp>> = {
  sqlite: new RegExp(String.raw`\[[^\]]*\]|\x60[^\x60]*\x60|\?\d*|${LITERAL}|${COMMON}`, "gu"),
  postgres: new RegExp(String.raw`${DOLLAR_QUOTED}|[eE]'(?:[^'\\]|\\[^]|'')*'|${COMMON}`, "gu"),
};

export function tokenize(text: string, dialect: Dialect): Token[] {
  const tokens: Token[] = [];
  const pattern = TOKENS[dialect];
  pattern.lastIndex = 0;
  for (let found = pattern.exec(text); found !== null; found = pattern.exec(text)) {
    const { 0: source, index: start } = found;
    if (source === "/*") pattern.lastIndex = endOfComment(text, pattern.lastIndex, dialect);
    else if (!source.startsWith("--")) {
      tokens.push({ source, word: source.toLowerCase(), start, end: pattern.lastIndex });
    }
  }
  return tokens;
}

/** PostgreSQL's comments nest, and SQLite's do not. */
function endOfComment(text: string, from: number, dialect: Dialect): number {
  const marks = dialect === "postgres" ? /\/\*|\*\//g : /\*\//g;
  marks.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(text);
    if (mark === null) return text.length;
    depth += mark[0] === "/*" ? 1 : -1;
  }
  return marks.lastIndex;
}

/** A name without its quotes, in lower case. */
export function unquoted({ word }: Token): string {
  return /^["`[]/.test(word) ? word.slice(1, -1) : word;
}
