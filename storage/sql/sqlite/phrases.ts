/** Finds the operands and lists in a statement, and which are compared. */
import { type Token, unquoted } from "../tokens.ts";

/** The indexes of its first and last tokens. */
export type Span = readonly [first: number, last: number];

const COMPARISON = /^[<>=!]$/;
/** What binds more tightly than a comparison. */
const TIGHTER = /^(?:[-+*/%|&~]|collate)$/;
const KEYWORD = new RegExp(
  "^(?:select|distinct|all|from|where|and|or|not|on|when|then|else|case|set|by|having|values|" +
    "between|in|is|returning|as|join|limit|union|intersect|except|check)$",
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
    return this.#termFrom(first) === last ? this.words[first] : undefined;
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
      const isSign = word === "is" ||
        COMPARISON.test(word) && !COMPARISON.test(words[at - 1]) && !this.#isOperator(at);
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

  /** Each group of operands of which one is given, as by `coalesce`, `max` or `case`. */
  *choices(): Generator<{ operands: Span[]; compares: boolean }> {
    const { words } = this;
    for (const [at, word] of words.entries()) {
      const compares = /^(?:min|max|nullif)$/.test(word);
      if (word === "case") yield { operands: this.partsOfCase(at, /then|else/), compares };
      const chooses = compares || /^(?:coalesce|ifnull|i?if)$/.test(word);
      if (chooses && words[at + 1] === "(") yield { operands: this.listAt(at + 2), compares };
    }
  }

  /** The one operand in the parentheses `span`, if that is what it is. */
  inside(span: Span): Span | undefined {
    const items = this.functionAt(span) === "" && !this.isQuery(span) ? this.itemsOf(span) : [];
    return items.length === 1 ? items[0] : undefined;
  }

  isArithmetic([first, last]: Span): boolean {
    const { words } = this;
    const parts = this.outermost(first, last);
    return parts.some((at) => /^[-+*/%]$/.test(words[at]) && words[at + 1] !== ">") &&
      !parts.some((at) => words[at] === "|");
  }

  /** All that a comparison would take for its operand, from `first` on. */
  operandAt(first: number): Span | undefined {
    let last: number | undefined = first - 1;
    do {
      while (this.#isOperator(last + 1)) last++;
      last = this.#termFrom(last + 1);
    } while (last !== undefined && this.#isOperator(last + 1));
    return last === undefined ? undefined : [first, last];
  }

  /** The same, for one that ends at `last`. */
  #ending(last: number): Span | undefined {
    const { words } = this;
    const endsTerm = (at: number) => this.across(at) < at || this.#isAtom(at);
    let first = last + 1;
    do {
      if (!endsTerm(first - 1)) break;
      first = this.across(first - 1);
      while (this.#isWindow(first - 1) && words[first - 2] === ")") first = this.across(first - 2);
      if (words[first] === "(" && this.#isName(first - 1)) first--;
      while (words[first - 1] === ".") first -= 2;
      if (!this.#isOperator(first - 1)) break;
      while (this.#isOperator(first - 1)) first--;
    } while (first > 0);
    return first > last || COMPARISON.test(words[first - 1]) ? undefined : [first, last];
  }

  /** The end of the name, value, call or parenthesis that begins at `first`. */
  #termFrom(first: number): number | undefined {
    const { words } = this;
    if (this.across(first) > first) return this.across(first);
    if (!this.#isAtom(first)) return undefined;
    let last = first;
    while (words[last + 1] === ".") last += 2;
    if (words[last + 1] === "(") last = this.across(last + 1);
    while (words[last] === ")" && this.#isWindow(last + 1)) last = this.across(last + 2);
    return last < words.length ? last : undefined;
  }

  /** Whether it is all or part of an operator that binds more tightly than a comparison. */
  #isOperator(at: number): boolean {
    const [before, word, after] = [this.words[at - 1], this.words[at], this.words[at + 1]];
    if (word !== "<" && word !== ">") return TIGHTER.test(word);
    return before === word || after === word || before === "-";
  }

  #isName(at: number): boolean {
    const word = this.words[at] ?? "";
    return /^[\p{L}_"`[]/u.test(word) && !KEYWORD.test(word) && !this.#partner.has(at);
  }

  #isAtom(at: number): boolean {
    return this.#isName(at) || /^(?:[?$'\d]|\.\d)/.test(this.words[at] ?? "");
  }

  #isWindow(at: number): boolean {
    return this.words[at] === "over" || this.words[at] === "filter";
  }

  #isAssigned([first]: Span): boolean {
    const before = this.words[first - 1];
    return before === "set" || before === "," && this.words[this.#clauses[first]] === "set";
  }
}
