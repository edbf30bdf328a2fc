/** Changes parts of a statement, and leaves the rest as it was written. */
import type { Phrases, Span } from "./phrases.ts";

export interface Edit {
  readonly span: Span;
  /** Gets the span's text, with the edits inside it made. */
  readonly wrap: (text: string) => string;
}

export interface Rewritten {
  readonly text: string;
  /** Gives a column of the result the name that it would have had. */
  readonly rename: (name: string) => string;
}

/** `source` has the statement that `phrases` was read from. Its places for values get numbers. */
export function rewrite(source: string, { tokens }: Phrases, edits: readonly Edit[]): Rewritten {
  let count = 0;
  const pieces = tokens.map(({ source: piece }) => piece === "?" ? `?${++count}` : piece);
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
  const length = ({ span: [first, last] }: Edit) => last - first;
  for (const { span, wrap } of edits.toSorted((one, other) => length(one) - length(other))) {
    const was = take(span);
    pieces[span[0]] = wrap(was);
    undo.push([pieces[span[0]], was]);
  }
  const plain = (text: string) => text.replace(/\?\d+/g, "?");
  return {
    text: take([0, tokens.length - 1]),
    rename: (name) =>
      name.includes("strftime")
        ? undo.reduceRight(
          (name, [made, was]) => name.replaceAll(plain(made), () => plain(was)),
          name,
        )
        : name,
  };
}
