/** Changes parts of a statement, and leaves the rest as it was written. */
import type { Phrases, Span } from "./phrases.ts";

/** Gets a span's text, with the changes inside it made. */
type Wrap = (text: string) => string;

/** Gives the value that a column takes in place of this one, or throws. */
export type Fit = (value: unknown) => unknown;

export interface Rewritten {
  readonly text: string;
  /** Gives a column of the result the name that it would have had. */
  readonly rename: (name: string) => string;
}

export class Changes {
  /** What is to be done to a value, by the number of the places before its own. */
  readonly fits: { readonly place: number; readonly fit: Fit }[] = [];
  readonly #edits = new Map<string, { span: Span; wrap: Wrap }>();
  readonly #places: readonly number[];

  /** `source` has the statement that `phrases` was read from. */
  constructor(private readonly source: string, private readonly phrases: Phrases) {
    let count = 0;
    this.#places = phrases.words.map((word) => word === "?" ? count++ : -1);
  }

  wrap(span: Span, wrap: Wrap): void {
    this.#edits.set(`${span}`, { span, wrap });
  }

  /** Fits a literal now, or a value when it is bound. Returns false if `span` is neither. */
  fit(span: Span, fit: Fit): boolean {
    const [first, last] = span;
    const { tokens } = this.phrases;
    if (first === last && this.#places[first] >= 0) {
      this.fits.push({ place: this.#places[first], fit });
      return true;
    }
    const text = this.source.slice(tokens[first].start, tokens[last].end);
    if (!/^(?:'[^']*'|[-+]?[\d.]+(?:e[-+]?\d+)?)$/i.test(text)) return false;
    const literal = text.replaceAll("'", "");
    const fitted = fit(literal);
    if (fitted !== literal) this.wrap(span, () => text.replace(literal, `${fitted}`));
    return true;
  }

  /** Undefined if the text stays as it is. Otherwise its places for values get numbers. */
  rewrite(): Rewritten | undefined {
    if (this.#edits.size === 0) return undefined;
    const { source, phrases: { tokens } } = this;
    const pieces = tokens.map((it, at) => it.word === "?" ? `?${this.#places[at] + 1}` : it.source);
    const gaps = tokens.map(({ start }, at) => source.slice(tokens[at - 1]?.end ?? start, start));
    /** Takes the text of a span out of `pieces` and `gaps`. */
    const take = ([first, last]: Span): string => {
      const text = pieces.slice(first, last + 1)
        .reduce((text, piece, index) => text + gaps[first + index] + piece);
      pieces.fill("", first, last + 1);
      gaps.fill("", first + 1, last + 1);
      return text;
    };
    const undo: [made: string, was: string][] = [];
    const length = ({ span: [first, last] }: { span: Span }) => last - first;
    const edits = [...this.#edits.values()].sort((one, other) => length(one) - length(other));
    for (const { span, wrap } of edits) {
      const was = take(span);
      pieces[span[0]] = wrap(was);
      undo.push([pieces[span[0]], was]);
    }
    const plain = (text: string) => text.replace(/\?\d+/g, "?");
    return {
      text: take([0, tokens.length - 1]),
      rename: (name) =>
        undo.reduceRight(
          (name, [made, was]) => name.replaceAll(plain(made), () => plain(was)),
          name,
        ),
    };
  }
}
