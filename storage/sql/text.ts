/** The little that has to be known of a statement's text. It is read once, and is not parsed. */
import { mistake } from "./errors.ts";
import { type Dialect, type Token, tokenize } from "./tokens.ts";
import { type Trace, traceOf } from "./trace.ts";

export type { Dialect };

const CONTROL = /^(?:begin|start|commit|end|rollback|abort|savepoint|release)$/;
const WRITE = /^(?:insert|update|delete|replace|merge)$/;
const READ = /^(?:select|values|with|table|show)$/;
const RECALLING = /^(?:last_insert_rowid|changes)$/;
/** Words of the statements that PostgreSQL runs only in a transaction of their own. */
const SOLITARY =
  /^(?:concurrently|vacuum|reindex|cluster|database|tablespace|system|subscription)$/;

/** The lower of the two engines' limits. */
export const MOST_VALUES = 32_766;

/** The names in a `create index`, as they are written. */
export interface Index {
  readonly name: string;
  readonly table: string;
  readonly ifNotExists: boolean;
}

export interface Text {
  /** As the engine takes it. */
  readonly native: string;
  /** Its form, which does not say whether it changes anything. A `script` has several statements. */
  readonly kind: "read" | "write" | "script" | "other";
  /** How many values it takes. */
  readonly count: number;
  /** For SQLite, the index of the value for each `?`, unless they are in order. */
  readonly order: readonly number[] | undefined;
  /** Whether its columns depend on the schema, as those of `select *` do. */
  readonly starred: boolean;
  readonly returning: boolean;
  /** Whether it is a write whose `*` may come to stand for two columns of one name. */
  readonly mergesColumns: boolean;
  /** Whether it asks SQLite about the connection's earlier statements, as `last_insert_rowid()` does. */
  readonly recalls: boolean;
  /** Whether PostgreSQL may refuse to run it after another statement of its transaction. */
  readonly solitary: boolean;
  /** Whether it may change or drop a table. */
  readonly reshapes: boolean;
  /** What it may leave on its connection. */
  readonly trace: Trace;
  readonly indexes: readonly Index[];
}

/** The tokens of each statement, without the semicolons between them. */
export function statementsOf(text: string, dialect: Dialect): Token[][] {
  const statements: Token[][] = [[]];
  let inBody = false;
  let before = "";
  for (const token of tokenize(text, dialect)) {
    const { word } = token;
    const current = statements.at(-1)!;
    // The body of a trigger or a function has a `begin` in the middle, and an `end` of its own.
    if (word === "begin" && current[0]?.word === "create") {
      inBody ||= current.some(({ word }) => /^(?:trigger|function|procedure)$/.test(word));
    } else if (word === "end" && (before === ";" || before === "atomic")) inBody = false;
    if (word === ";" && !inBody) statements.push([]);
    else current.push(token);
    before = word;
  }
  return statements.filter((tokens) => tokens.length > 0);
}

export function readText(text: string, dialect: Dialect): Text {
  const statements = statementsOf(text, dialect);
  if (statements.length === 0) throw mistake(text, "it is empty");
  for (const [{ word }, second] of statements) {
    if (CONTROL.test(word) || word === "prepare" && second?.word === "transaction") {
      throw mistake(text, `use Sql.transaction in place of ${word}`);
    }
  }
  const tokens = statements.flat();
  const words = tokens.map(({ word }) => word);
  const { native, count, order } = toNative(text, tokens, dialect);
  if (count > MOST_VALUES) throw mistake(text, `it has over ${MOST_VALUES} values`);
  const kind = statements.length > 1 ? "script" : kindOf(words);
  return {
    native,
    kind,
    count,
    order: order.every((value, at) => value === at) ? undefined : order,
    starred: words.some((word, at) => word === "*" && words[at - 1] !== "("),
    returning: words.includes("returning"),
    mergesColumns: kind === "write" && mergesColumns(words),
    recalls: (kind === "read" || kind === "write") && dialect === "sqlite" &&
      words.some((word, at) =>
        RECALLING.test(word) && words[at + 1] === "(" && words[at + 2] === ")"
      ),
    solitary: kind === "other" && words.some((word) => SOLITARY.test(word)),
    reshapes: words[0] === "alter" || words[0] === "drop",
    trace: traceOf(statements, dialect),
    indexes: statements.flatMap((statement) => indexOf(statement) ?? []),
  };
}

function kindOf(words: readonly string[]): Text["kind"] {
  const first = words.find((word) => word !== "(") ?? "";
  if (WRITE.test(first)) return "write";
  const writes = (word: string, at: number) => WRITE.test(word) && words[at + 1] !== "(";
  if (first === "with" && words.some(writes)) return "write";
  // A notification leaves no mark on its transaction, so only the text tells of it.
  return READ.test(first) && !words.includes("pg_notify") ? "read" : "other";
}

function mergesColumns(words: readonly string[]): boolean {
  let depth = 0;
  const outermost = words.filter((word) => {
    if (word === "(") depth++;
    return word === ")" ? --depth === 0 : depth === 0;
  }).join(" ");
  const result = /.* (?:returning|select) (.*)/s.exec(outermost)?.[1] ?? "";
  if (!/(?:^|[.,)] |distinct |all )\*(?: [,;]| from |$)/.test(result)) return false;
  const joins = / (?:using|update .* from) /s.test(` ${outermost}`);
  return joins || !/^\*(?: ;)?$/.test(result);
}

/** Spells the places for values, and an empty list, in the engine's way. */
function toNative(text: string, tokens: readonly Token[], dialect: Dialect) {
  const order: number[] = [];
  let native = "";
  let copied = 0;
  let count = 0;
  const replace = (from: number, to: number, piece: string) => {
    native += text.slice(copied, from) + piece;
    copied = to;
  };
  tokens.forEach(({ word, start, end }, at) => {
    const back = (steps: number) => tokens[at - steps]?.word;
    if (/^\$\d+$/.test(word) || dialect === "sqlite" && word[0] === "?") {
      const number = word === "?" ? count + 1 : Number(word.slice(1));
      count = Math.max(count, number);
      order.push(number - 1);
      if (dialect === "sqlite") replace(start, end, "?");
    } else if (dialect === "postgres" && word === ")" && back(1) === "(" && back(2) === "in") {
      if (back(3) === "not") replace(tokens[at - 3].start, end, "<> all('{}')");
      else replace(tokens[at - 2].start, end, "= any('{}')");
    }
  });
  return { native: native + text.slice(copied), count, order };
}

function indexOf(statement: readonly Token[]): Index | undefined {
  if (statement[0].word !== "create") return undefined;
  const words = statement.map(({ word }) => word);
  const on = words.indexOf("on");
  const head = /^create (?:unique )?index (?:concurrently )?(if not exists )?(?!concurrently$)./
    .exec(words.slice(0, on).join(" "));
  // An index `on only` a partitioned table is meant to be invalid at first.
  if (head === null || words[on + 1] === "only") return undefined;
  const end = words.findIndex((word, at) => at > on && (word === "(" || word === "using"));
  const table = statement.slice(on + 1, end).map(({ source }) => source).join("");
  return { name: statement[on - 1].source, table, ifNotExists: head[1] !== undefined };
}

/** Whether value `number` is part of a sum or bounds a range, where any number makes sense. */
export function isOperand(text: string, number: number): boolean {
  const words = tokenize(text, "postgres").map(({ word }) => word).filter((word) =>
    word !== "(" && word !== ")"
  );
  const line = ` ${words.join(" ")} `;
  const before = String.raw`(?:[-+*/%]|[<>](?: =)?|between(?: \S+ and)?)`;
  return new RegExp(String.raw` ${before} \$${number} | \$${number} [-+*/%<>] `).test(line);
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
