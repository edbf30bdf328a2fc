/** Sums of a migration, by which an edit is noticed. They leave out layout, comments and keywords' case. */
import { Instruction } from "../../runtime/kernel.ts";
import { Secret } from "../../runtime/mod.ts";
import { nodeCrypto } from "../../runtime/support.ts";
import { Fragment } from "./template.ts";
import { type Dialect, tokenize } from "./tokens.ts";

export interface Sums {
  /** Of its SQL, which differs only after an edit. It is empty for a program. */
  readonly sum: string;
  /**
   * Of its values, or of the SQL that is written in its program. These can differ with no edit: a
   * value may be the time or a setting, and a bundler may move a statement into the program.
   */
  readonly rest: string;
}

export function sumsOf(up: unknown, dialect: Dialect): Sums {
  if (!(up instanceof Fragment)) {
    const statements = statementsIn(up).map((text) => wordsOf(text, dialect));
    return { sum: "", rest: hash(statements.sort()) };
  }
  const { text, values } = Fragment.compile(up);
  return { sum: hash(wordsOf(text, dialect)), rest: hash(values.map(shown)) };
}

function hash(parts: readonly unknown[]): string {
  return nodeCrypto().hash("sha256", JSON.stringify(parts), "hex");
}

function wordsOf(text: string, dialect: Dialect): string[] {
  const words = tokenize(text, dialect)
    .map(({ source, word }) => /['"$]/.test(source) ? source.replaceAll("\r\n", "\n") : word);
  while (words.at(-1) === ";") words.pop();
  return words;
}

/** A secret could be guessed from its sum. */
function shown(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(shown);
  if (value instanceof Secret) return null;
  return typeof value === "bigint" ? `${value}` : value;
}

const PLACE = /\$\{(?:[^{}]|\{[^{}]*\})*\}/g;
const TEMPLATE = /[\w$)]`\s*((?:create|alter|drop|insert|update|delete|with|select)\b[^`]*)`/gi;

/**
 * A program cannot be run again to see what it would send. But the text of a tagged template is part
 * of what its source means, so formatters and bundlers keep it while they change all around it.
 */
function statementsIn(part: unknown): string[] {
  if (part instanceof Instruction) return Object.values(part).flatMap(statementsIn);
  if (typeof part === "function") {
    return [...`${part}`.replace(PLACE, "?").matchAll(TEMPLATE)].map(([, text]) => text);
  }
  const { text } = Object(part);
  return typeof text === "string" ? [text] : [];
}
