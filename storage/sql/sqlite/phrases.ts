/** Finds the operands in a statement that are compared, sorted or stored. It knows no more grammar. */
import { type Token, unquoted } from "../tokens.ts";

/** The indexes of its first and last tokens. */
export type Span = readonly [first: number, last: number];

const COMPARISON = /^[<>=!]$/;
/** What binds more tightly than a comparison, and so makes an operand part of a larger one. */
const TIGHTER = /^(?:[-+*/%|&~]|collate)$/;
const KEYWORD = new RegExp(
  "^(?:select|distinct|all|from|where|and|or|not|on|when|then|else|case|end|set|by|having|values|" +
    "between|in|is|returning|as|join|limit)$",
);
const CLAUSE = /^(?:set|select|from|where|returning|values|on|limit|by|begin)$/;

export class Phrases {
  /** In lower case, and with their quotes. */
  readonly words: readonly string[];
  /** The index of the other parenthesis of each pair. */
  readonly #partner = new Map<number, number>();
  /** For each token, the index of the word that begins its clause, or of its parenthesis. */
  readonly #clauses: number[] = [];

  constructor(readonly tokens: readonly Token[]) {
    this.words = tokens.map(({ word }) => word);
    const open: number[] = [];
    let clause = -1;
    this.words.forEach((word, at) => {
      this.#clauses.push(clause);
      if (word === "(") open.push(at);
      if (word === "(" || CLAUSE.test(word)) clause = at;
      const start = word === ")" ? open.pop() : undefined;
      if (start === undefined) return;
      this.#partner.set(at, start).set(start, at);
      clause = this.#clauses[start];
    });
  }

  /** The name of the column, if that is all that `span` is. */
  columnAt([first, last]: Span): string | undefined {
    const isPath = first === last || this.words[last - 1] === "." && last - first <= 4;
    return isPath && this.#isName(last) ? unquoted(this.tokens[last]) : undefined;
  }

  /** The function that `span` calls, or "" if it is only in parentheses. */
  functionAt([first, last]: Span): string | undefined {
    if (this.words[last] !== ")") return undefined;
    return this.words[first] === "(" ? "" : this.words[first];
  }

  /** What is between the commas of the parentheses that end `span`. */
  itemsOf([, last]: Span): Span[] {
    const items: Span[] = [];
    let first = (this.#partner.get(last) ?? last) + 1;
    for (let at = first; at <= last; at++) {
      if (this.words[at] === "(") at = this.#partner.get(at) ?? last;
      else if (this.words[at] === "," || at === last) {
        if (at > first) items.push([first, at - 1]);
        first = at + 1;
      }
    }
    return items;
  }

  /** Each group of operands that are compared with one another. */
  *compared(): Generator<Span[]> {
    const { words } = this;
    for (const [at, word] of words.entries()) {
      const isSign = COMPARISON.test(word) && !COMPARISON.test(words[at - 1]);
      if (!isSign && word !== "between" && word !== "in") continue;
      const left = this.#ending(words[at - 1] === "not" ? at - 2 : at - 1);
      const right = this.operandAt(isSign && COMPARISON.test(words[at + 1]) ? at + 2 : at + 1);
      if (left === undefined || right === undefined || this.#isAssigned(left)) continue;
      if (!isSign && this.#isRow(left)) continue;
      if (word === "between") {
        const upper = words[right[1] + 1] === "and" && this.operandAt(right[1] + 2);
        if (upper) yield [left, right, upper];
      } else if (word === "in") {
        if (this.#isList(right)) yield [left, ...this.itemsOf(right)];
      } else if (this.#isList(left) && this.#isList(right)) {
        const others = this.itemsOf(right);
        yield* this.itemsOf(left).slice(0, others.length).map((item, at) => [item, others[at]]);
      } else if (!this.#isRow(left) && !this.#isRow(right)) yield [left, right];
    }
  }

  /** The terms of each `order by`, and the arguments of each `min` and `max`. */
  *sorted(): Generator<Span[]> {
    const { words } = this;
    // The terms of a compound select must be its columns as they are written.
    const isCompound = words.some((word) => /^(?:union|intersect|except)$/.test(word));
    for (const [at, word] of words.entries()) {
      if ((word === "min" || word === "max") && this.#partner.has(at + 1)) {
        yield this.itemsOf([at, this.#partner.get(at + 1)!]);
      }
      const startsTerm = word === "by" || word === ",";
      const term = startsTerm && !isCompound && this.operandAt(at + 1);
      if (!term) continue;
      const clause = this.#clauses[at + 1];
      if (words[clause] === "by" && words[clause - 1] === "order") yield [term];
    }
  }

  /** Each value of an `insert` or a `set`, with the table and the column's name or position. */
  *stored(): Generator<{ table: string; column: string | number; value: Span }> {
    const { words, tokens } = this;
    let table = "";
    let columns: (string | undefined)[] | undefined;
    for (const [at, word] of words.entries()) {
      if (word === "into" || word === "update" && words[at - 1] !== "do") {
        let name = words[at + 1] === "or" ? at + 3 : at + 1;
        if (words[name + 1] === ".") name += 2;
        table = name < tokens.length ? unquoted(tokens[name]) : "";
        const list = this.#partner.get(words[name + 1] === "as" ? name + 3 : name + 1);
        columns = list ? this.itemsOf([at, list]).map((item) => this.columnAt(item)) : undefined;
      } else if (word === "values" && table !== "") {
        for (let open = at + 1; words[open] === "(" && this.#partner.has(open);) {
          const close = this.#partner.get(open)!;
          for (const [index, value] of this.itemsOf([open, close]).entries()) {
            yield { table, column: columns?.[index] ?? index, value };
          }
          open = words[close + 1] === "," ? close + 2 : -1;
        }
      } else if (word === "=" && at > 0 && this.#isAssigned([at - 1, at - 1])) {
        const value = this.operandAt(at + 1);
        if (value) yield { table, column: unquoted(tokens[at - 1]), value };
      }
    }
  }

  #isName(at: number): boolean {
    return /^[\p{L}_"`[]/u.test(this.words[at] ?? "") && !KEYWORD.test(this.words[at]);
  }

  #isAtom(at: number): boolean {
    return this.#isName(at) || /^[?$']/.test(this.words[at] ?? "");
  }

  #isList(span: Span): boolean {
    return this.functionAt(span) === "" &&
      !/^(?:select|with|values)$/.test(this.words[span[0] + 1]);
  }

  #isRow(span: Span): boolean {
    return this.#isList(span) && this.itemsOf(span).length > 1;
  }

  #isAssigned([first]: Span): boolean {
    const before = this.words[first - 1];
    return before === "set" || before === "," && this.words[this.#clauses[first]] === "set";
  }

  /** The name, value, call or parenthesis that begins at `first`, unless it is part of a larger operand. */
  operandAt(first: number): Span | undefined {
    const { words } = this;
    let last: number | undefined = first;
    if (words[first] !== "(") {
      if (!this.#isAtom(first)) return undefined;
      while (words[last + 1] === ".") last += 2;
      if (words[last + 1] === "(") last++;
    }
    if (words[last] === "(") last = this.#partner.get(last);
    if (last === undefined || last >= words.length) return undefined;
    const isPart = TIGHTER.test(words[last + 1]) || /^(?:over|filter)$/.test(words[last + 1]);
    return isPart ? undefined : [first, last];
  }

  /** The same, for one that ends at `last`. */
  #ending(last: number): Span | undefined {
    const { words } = this;
    let first = last;
    if (words[last] === ")") {
      first = this.#partner.get(last) ?? 0;
      if (/^(?:over|filter)$/.test(words[first - 1])) return undefined;
      if (this.#isName(first - 1)) first--;
    } else if (!this.#isAtom(last)) return undefined;
    while (words[first - 1] === ".") first -= 2;
    const isPart = TIGHTER.test(words[first - 1]) || COMPARISON.test(words[first - 1]);
    return isPart || first < 0 ? undefined : [first, last];
  }
}
