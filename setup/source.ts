/** The repository's own files, and just enough syntax to take formatted TypeScript apart. */
const ROOT = new URL("../", import.meta.url);

/** `file` is a path from the repository's root, whatever the working directory is. */
export async function readSource(file: string): Promise<string> {
  return (await Deno.readTextFile(new URL(file, ROOT))).replaceAll("\r\n", "\n");
}

/** The path from the root that `relative` names, when it is written in `file`. */
export const resolve = (relative: string, file: string): string =>
  decodeURIComponent(new URL(relative, `file:///${file}`).pathname.slice(1));

/** Keeps what `load` gave for each key. A failure is not kept, so the next call tries again. */
export function remembered<A>(load: (key: string) => Promise<A>): (key?: string) => Promise<A> {
  const known = new Map<string, Promise<A>>();
  return (key = "") => {
    const result = known.get(key) ?? load(key).catch((error) => {
      known.delete(key);
      throw error;
    });
    known.set(key, result);
    return result;
  };
}

/** In formatted source, a top-level statement follows a blank line or another that has ended. */
const STATEMENT_START =
  /(?<=^(?:\S.*;| {2}[&|] .*;|[})\]].*;|\}|(?:export )?\w.*\{\}|)\n)(?=[a-z/])/m;

const DECLARATION =
  /^(?:export )?(?:declare |abstract |async )*(const|function|class|type|interface|namespace)\*? (\w+)/m;

export interface Statement {
  /** With its comments, and the blank lines after it. */
  readonly text: string;
  /** The word that declares it, or else `import` or `default`. */
  readonly kind: string;
  /** The name that it declares, or else its kind. */
  readonly name: string;
}

export function statementsOf(source: string): Statement[] {
  return source.replaceAll("\r\n", "\n").split(STATEMENT_START).map((text) => {
    const [_, kind = "", name = kind] = DECLARATION.exec(text) ??
      /^(?:export )?(import|default) /m.exec(text) ?? [];
    return { text, kind, name };
  });
}

const NOT_CODE = /\/\*[^]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/g;

/** `code` with spaces in place of its comments and quoted strings, so that positions still agree. */
export const masked = (code: string): string =>
  code.replace(NOT_CODE, (text) => text.replace(/./g, " "));

/** The entries between the braces of an import or export, as in `type A` or `b as c`. */
export const specifiersOf = (statement: string): string[] =>
  /\{([^}]*)\}/.exec(masked(statement))?.[1].split(",").map((each) => each.trim())
    .filter((each) => each !== "") ?? [];
