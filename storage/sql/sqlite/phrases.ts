/** Finds the operands and lists in a statement, and which are compared or sorted. */
import { type Token, unquoted } from "../tokens.ts";

/** The indexes of its first and last tokens. */
export type Span = readonly [first: number, last: number];

const COMPARISON = /^[<>=!]$/;
/** What binds more tightly than a comparison, and so makes an operand part of a larger one. */
const TIGHTER = /^(?:[-+*/%|&~]|collate)$/;
const KEYWORD = new RegExp(
  "^(?:select|distinct|all|from|where|and|or|not|on|when|then|else|case|set|by|having|values|" +
    "between|in|is|returning|as|join|limit|union|intersect|except)$",
);
const CLAUSE = /^(?:set|select|from|where|returning|values|on|limit|by|begin)$/;
const AFTER_LIST =
  /^(?:[;)]|from|where|group|having|window|order|limit|union|intersect|except|returning|on)$/;

export class Phrases {
  /** In lower case, and with their quotes. */
  readonly words: readonly string[];
  /** The index of the other parenthesis of each pair, and likewise for `case` and `end`. */
  readonly #partner = new Map<number, number>();
  /** For each token, the index of the word that begins its clause, or of its parenthesis. */
  readonly #clauses: number[] = [];

  constructor(readonly tokens: readonly Token[]) {
    const words = this.words = tokens.map(({ word }) => word);
    const open: number[] = [];
    let clause = -1;
    words.forEach((word, at) => {
      this.#clauses.push(clause);
      if (word === "(" || word === "case") open.push(at);
      if (word === "(" || word === "case" || CLAUSE.test(word)) clause = at;
      // A column may be named `end`.
      const endsCase = word === "end" && words[open.at(-1)!] === "case" &&
        (words[at - 1] === ")" || this.#isAtom(at - 1) || this.#partner.has(at - 1));
      const start = word === ")" || endsCase ? open.pop() : undefined;
      if (start === undefined) return;
      this.#partner.set(at, start).set(start, at);
      clause = this.#clauses[start];
    });
  }

  nameAt(at: number): string | undefined {
    return this.#isName(at) ? unquoted(this.tokens[at]) : undefined;
  }

  /** The other end of the parentheses or the `case` that has one end at `at`. Otherwise `at`. */
  across(at: number): number {
    return this.#partner.get(at) ?? at;
  }

  /** The indexes of the tokens from `first` to `last`, with only the first of each nested part. */
  outermost(first: number, last = this.words.length - 1): number[] {
    const found: number[] = [];
    for (let at = first; at <= last && this.across(at) >= at; at = this.across(at) + 1) {
      found.push(at);
    }
    return found;
  }

  /** The name of the column, if that is all that `span` is. */
  columnAt([first, last]: Span): string | undefined {
    const isPath = first === last ||
      this.words[first + 1] === "." && this.words[last - 1] === "." && last - first <= 4;
    return isPath ? this.nameAt(last) : undefined;
  }

  /** The function that `span` calls, or "" if it is only in parentheses. */
  functionAt([first, last]: Span): string | undefined {
    if (this.words[first] === "(") return this.across(first) === last ? "" : undefined;
    if (this.words[first + 1] !== "(") return undefined;
    const end = this.across(first + 1);
    return end === last || this.#isWindow(end + 1) ? this.words[first] : undefined;
  }

  /** What is between the commas of the first parentheses in `span`. */
  itemsOf([first]: Span): Span[] {
    return this.listAt(this.words.indexOf("(", first) + 1, /^\)$/);
  }

  /** What is between the commas from `first` to the `end` of its clause. */
  listAt(first: number, end = AFTER_LIST): Span[] {
    const { words } = this;
    const items: Span[] = [];
    for (let at = first;; at = this.across(at) + 1) {
      const isOver = at >= words.length || this.across(at) < at ||
        end.test(words[at]) && words[at - 1] !== "distinct";
      if (!isOver && words[at] !== ",") continue;
      if (at > first) items.push([first, at - 1]);
      if (isOver) return items;
      first = at + 1;
    }
  }

  /** The operands that come after one of the words `after` in the `case` that begins at `first`. */
  partsOfCase(first: number, after: RegExp): Span[] {
    const marks = this.outermost(first + 1, this.across(first) - 1)
      .filter((at) => /^(?:when|then|else)$/.test(this.words[at]));
    return [first, ...marks].flatMap((at, index): Span[] => {
      const last = (marks[index] ?? this.across(first)) - 1;
      return after.test(this.words[at]) && last > at ? [[at + 1, last]] : [];
    });
  }

  /** Whether `span` is a query in parentheses. */
  isQuery(span: Span): boolean {
    return this.functionAt(span) === "" && /^(?:select|with|values)$/.test(this.words[span[0] + 1]);
  }

  /** Each group of operands that are compared with one another. `columnsOf` looks into a query. */
  *compared(columnsOf: (query: Span) => Span[][]): Generator<Span[]> {
    const { words } = this;
    for (const [at, word] of words.entries()) {
      if (word === "case" && words[at + 1] !== "when") yield this.partsOfCase(at, /case|when/);
      const isSign = COMPARISON.test(word) && !COMPARISON.test(words[at - 1]) || word === "is";
      if (!isSign && word !== "between" && word !== "in") continue;
      let next = at + 1;
      while (isSign && /^(?:[<>=]|not|distinct|from)$/.test(words[next])) next++;
      const left = this.#ending(words[at - 1] === "not" ? at - 2 : at - 1);
      const right = /^(?:null|true|false)$/.test(words[next]) ? undefined : this.operandAt(next);
      if (left === undefined || right === undefined || this.#isAssigned(left)) continue;
      const sides = word === "in" && !this.isQuery(right)
        ? this.functionAt(right) === "" ? [left, ...this.itemsOf(right)] : []
        : [left, right];
      const upper = word === "between" && words[right[1] + 1] === "and" &&
        this.operandAt(right[1] + 2);
      if (upper) sides.push(upper);
      const isRow = (side: Span) => !this.isQuery(side) && this.functionAt(side) === "";
      const isWide = (side: Span) => word === "in" && side === right || columnsOf(side).length > 1;
      const columns = sides.map((side): Span[][] => {
        if (this.isQuery(side) && isWide(side)) return columnsOf(side);
        return isRow(side) ? this.itemsOf(side).map((item) => [item]) : [[side]];
      });
      yield* (columns[0] ?? []).map((_, index) => columns.flatMap((side) => side[index] ?? []));
    }
  }

  /** The terms of each `by`, and the arguments of each `min`, `max` and `count(distinct …)`. */
  *sorted(): Generator<Span[]> {
    const { words } = this;
    for (const [at, word] of words.entries()) {
      if (/^(?:min|max|nullif)$/.test(word) && words[at + 1] === "(") yield this.listAt(at + 2);
      const startsTerm = word === "by" || word === "," && words[this.#clauses[at]] === "by" ||
        word === "distinct" && words[at - 1] === "(";
      const term = startsTerm && this.operandAt(at + 1);
      if (term) yield [term];
    }
  }

  /** The name, value, call or parenthesis that begins at `first`, unless it is part of a larger operand. */
  operandAt(first: number): Span | undefined {
    const { words } = this;
    let last = first;
    if (this.across(first) <= first) {
      if (!this.#isAtom(first)) return undefined;
      while (words[last + 1] === ".") last += 2;
      if (words[last + 1] === "(") last++;
    }
    last = this.across(last);
    const isPart = TIGHTER.test(words[last + 1]) || this.#isWindow(last + 1);
    return isPart || last >= words.length ? undefined : [first, last];
  }

  /** The same, for one that ends at `last`. */
  #ending(last: number): Span | undefined {
    const { words } = this;
    let first = this.across(last);
    if (words[last] === ")") {
      if (this.#isWindow(first - 1)) return undefined;
      if (this.#isName(first - 1)) first--;
    } else if (first >= last && !this.#isAtom(last)) return undefined;
    while (words[first - 1] === ".") first -= 2;
    const isPart = TIGHTER.test(words[first - 1]) || COMPARISON.test(words[first - 1]);
    return isPart || first < 0 ? undefined : [first, last];
  }

  #isName(at: number): boolean {
    const word = this.words[at] ?? "";
    return /^[\p{L}_"`[]/u.test(word) && !KEYWORD.test(word) && !this.#partner.has(at);
  }

  #isAtom(at: number): boolean {
    return this.#isName(at) || /^[?$'\d]/.test(this.words[at] ?? "");
  }

  #isWindow(at: number): boolean {
    return this.words[at] === "over" || this.words[at] === "filter";
  }

  #isAssigned([first]: Span): boolean {
    const before = this.words[first - 1];
    return before === "set" || before === "," && this.words[this.#clauses[first]] === "set";
  }
}
