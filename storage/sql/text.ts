/** The little that has to be known of a statement's text. It is read once, and is not parsed. */
import { mistake } from "./errors.ts";

export type Dialect = "sqlite" | "postgres";

const COMMENT = String.raw`--[^\n]*|/\*[^]*?(?:\*/|$)`;
const COMMON = String.raw`'[^']*'|"[^"]*"|\$\d+|[\p{L}_][\p{L}\d_$]*|\S`;
const TOKENS: Readonly<Record<Dialect, RegExp>> = {
  sqlite: new RegExp(String.raw`${COMMENT}|\[[^\]]*\]|\x60[^\x60]*\x60|\?\d*|${COMMON}`, "gu"),
  postgres: new RegExp(
    String
      .raw`${COMMENT}|(\$(?:[\p{L}_][\p{L}\d_]*)?\$)[^]*?\1|[eE]'(?:[^'\\]|\\[^]|'')*'|${COMMON}`,
    "gu",
  ),
};

const CONTROL = /^(?:begin|start|commit|end|rollback|abort|savepoint|release)$/;
const WRITE = /^(?:insert|update|delete|replace|merge)$/;

/** The lower of the two engines' limits. */
const MOST_VALUES = 32_766;

export interface Text {
  /** As the engine takes it. */
  readonly native: string;
  /** A `script` has several statements, and `other` may change the schema. */
  readonly kind: "read" | "write" | "script" | "other";
  /** How many values it takes. */
  readonly count: number;
  /** For SQLite, the index of the value for each `?`, unless they are in order. */
  readonly order: readonly number[] | undefined;
  /** Whether its columns depend on the schema, as those of `select *` do. */
  readonly starred: boolean;
  readonly returning: boolean;
}

export function readText(text: string, dialect: Dialect): Text {
  const words: string[] = [];
  const order: number[] = [];
  let [native, copied, count, statements, inBody] = ["", 0, 0, 0, false];
  const starts: number[] = [];
  const replace = (from: number, to: number, piece: string) => {
    native += text.slice(copied, from) + piece;
    copied = to;
  };
  for (const { 0: token, index } of text.matchAll(TOKENS[dialect])) {
    if (token.startsWith("--") || token.startsWith("/*")) continue;
    const word = token.toLowerCase();
    const end = index + token.length;
    if (word !== ";" && (words.at(-1) ?? ";") === ";") {
      statements++;
      // The body of a trigger or a function has a `begin` in the middle, and an `end` of its own.
      if (word === "end" && inBody) inBody = false;
      else if (CONTROL.test(word)) throw mistake(text, `use Sql.transaction in place of ${word}`);
    } else if (word === "begin") inBody = true;

    if (/^\$\d+$/.test(word) || dialect === "sqlite" && word[0] === "?") {
      const number = word === "?" ? count + 1 : Number(word.slice(1));
      count = Math.max(count, number);
      order.push(number - 1);
      if (dialect === "sqlite") replace(index, end, "?");
    } else if (dialect === "postgres" && word === ")" && words.slice(-2).join("") === "in(") {
      // PostgreSQL has no empty list.
      const not = words.at(-3) === "not";
      replace(starts.at(not ? -3 : -2)!, end, not ? "<> all('{}')" : "= any('{}')");
    }
    words.push(word);
    starts.push(index);
  }
  if (statements === 0) throw mistake(text, "it is empty");
  if (count > MOST_VALUES) throw mistake(text, `it has over ${MOST_VALUES} values`);

  const first = words.find((word) => word !== ";" && word !== "(")!;
  const writes = WRITE.test(first) ||
    first === "with" && words.some((word, at) => WRITE.test(word) && words[at + 1] !== "(");
  const reads = /^(?:select|values|with)$/.test(first);
  return {
    native: native + text.slice(copied),
    kind: statements > 1 ? "script" : writes ? "write" : reads ? "read" : "other",
    count,
    order: order.every((value, at) => value === at) ? undefined : order,
    starred: words.some((word, at) => word === "*" && words[at - 1] !== "("),
    returning: words.includes("returning"),
  };
}

const MOST_KEPT = 500;
const LONGEST_KEPT = 20_000;

/** Keeps what was made of a text, but not without end: lists of each length make texts of their own. */
export function keep<T>(cache: Map<string, T>, text: string, made: T): T {
  if (text.length > LONGEST_KEPT) return made;
  if (cache.size >= MOST_KEPT) cache.delete(cache.keys().next().value!);
  cache.set(text, made);
  return made;
}
