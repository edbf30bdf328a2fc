/**
 * Deno parses only the file being linted, and offers a plugin no parser for others. This reads
 * enough of one to find its declarations. It accepts any text, and takes time in step with its size.
 */

/** A word, a sign, a string with its quotes, or a bracket with everything up to its partner. */
export interface Token {
  /** For a template, a regular expression or a JSX element, this is `LITERAL`. */
  readonly text: string;
  readonly inside?: readonly Token[];
  readonly startsLine: boolean;
}

const LITERAL = "0";
const SPACE = /(?:\s+|\/\/.*|\/\*[^]*?(?:\*\/|$))*/y;
const TOKEN =
  /[\p{ID_Continue}$#]+|"(?:\\.|[^"\\\n])*"?|'(?:\\.|[^'\\\n])*'?|=>|\.{3}|\?[.?]|&&|\|\||[=!]==?|\+\+|--|[^]/uy;
const REGEXP = /\/(?:\\.|\[(?:\\.|[^\]\\\n])*\]?|[^/\\\n[])+\/?\w*/y;
const TEMPLATE_TEXT = /(?:\\[^]|\$(?!\{)|[^`\\$])*/y;
/** `<T,>`, `<T extends U>` and `<T>(x: T) =>` start a generic function or its type. */
const ELEMENT =
  /<(?!(?:const\s+)?\w+\s*(?:[,=]|extends\s)|[A-Z]\w*>\([^<]*?\)\s*(?:=>|:))[\p{L}_$>]/uy;
const TAG_PART = /"[^"]*"|'[^']*'|\/\/.*|\/\*[^]*?\*\/|\/>|[^]/y;
const JSX_TEXT = /[^<{]*/y;
const CLOSING_TAG = /<\/[^>]*>?/y;
const ENDS_VALUE =
  /^(?!(?:return|yield|await|case|default|typeof|void|in|of|else)$)(?:[\p{ID_Continue}$#"'([]|\+\+|--)/u;

export function tokenize(source: string, jsx: boolean): readonly Token[] {
  let at = 0;
  const peek = (pattern: RegExp) => {
    pattern.lastIndex = at;
    return pattern.exec(source)?.[0] ?? "";
  };
  const take = (pattern: RegExp) => {
    const text = peek(pattern);
    at += text.length;
    return text;
  };

  function group(): Token[] {
    const tokens: Token[] = [];
    while (true) {
      const startsLine = take(SPACE).includes("\n");
      if (at >= source.length) return tokens;
      const expectsValue = !ENDS_VALUE.test(tokens.at(-1)?.text ?? "");
      if (expectsValue && (take(REGEXP) || jsx && peek(ELEMENT) && element())) {
        tokens.push({ text: LITERAL, startsLine });
        continue;
      }
      const text = take(TOKEN);
      if (")]}".includes(text)) return tokens;
      if (text === "`") template();
      const inside = "([{".includes(text) ? group() : undefined;
      tokens.push({ text: text === "`" ? LITERAL : text, inside, startsLine });
    }
  }

  function template(): void {
    for (take(TEMPLATE_TEXT); source[at++] === "$"; take(TEMPLATE_TEXT)) {
      at++;
      group();
    }
  }

  function element(): true {
    for (let open = 0, part = take(TAG_PART);; part = take(TAG_PART)) {
      if (part === "" || part === "/>") return true;
      if (part === "{") group();
      else if (part === "<") open++;
      else if (part === ">" && --open === 0) break;
    }
    for (take(JSX_TEXT); at < source.length && !take(CLOSING_TAG); take(JSX_TEXT)) {
      if (source[at] === "<") element();
      else {
        at++;
        group();
      }
    }
    return true;
  }

  return group();
}

/** Splits at each `sign` that is outside type arguments, as the comma of `f<A, B>()` is not. */
export function split(tokens: readonly Token[], sign: string): Token[][] {
  const parts: Token[][] = [[]];
  for (let at = 0; at < tokens.length;) {
    const end = Math.max(afterTypeArguments(tokens, at), at + 1);
    if (tokens[at].text === sign) parts.push([]);
    else parts.at(-1)!.push(...tokens.slice(at, end));
    at = end;
  }
  return parts;
}

/** Where `<...>` ends if it starts at `start`, and otherwise `start`. */
export function afterTypeArguments(tokens: readonly Token[], start: number): number {
  if (tokens[start]?.text !== "<") return start;
  for (let at = start, open = 0; at < tokens.length; at++) {
    const { text } = tokens[at];
    if (/^(?:[;?]|&&|\|\|)$/.test(text)) break;
    if (text === "<") open++;
    if (text === ">" && --open === 0) return at + 1;
  }
  return start;
}

const STATEMENT = /^(?:import|export|const|let|var|function|class|type|interface|return|if|for)$/;
const CONTINUES = /^(?:[=:?,.]|=>|\?[.?]|&&|\|\||export|default|async|as)$/;

/** Splits at semicolons, and before a keyword that starts a statement without one. */
export function statements(tokens: readonly Token[]): Token[][] {
  const found: Token[][] = [[]];
  tokens.forEach((token, at) => {
    const before = tokens[at - 1]?.text ?? "";
    const starts = STATEMENT.test(token.text) && !CONTINUES.test(before) &&
      (token.startsLine || before === "{" || token.text === "return");
    if (starts || token.text === ";") found.push([]);
    if (token.text !== ";") found.at(-1)!.push(token);
  });
  return found.filter((statement) => statement.length > 0);
}
