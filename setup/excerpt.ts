import type { Excerpt } from "../routes/listings.ts";

/** In formatted source, a top-level statement follows a blank line or another that has ended. */
const STATEMENT_START = /(?<=^(?:\S.*;|[})\]].*;|\}|)\n)(?=[a-z/])/m;

const DECLARATION = /^(?:export )?(?:async )?(?:const|function|class|type|interface) (\w+)/m;

function nameOf(statement: string): string | undefined {
  return DECLARATION.exec(statement)?.[1] ?? /^(?:export )?(import|default) /m.exec(statement)?.[1];
}

/** The statements that `names` asks for, with their comments, in the order of the file. */
export function excerpt(source: string, { file, names }: Excerpt): string {
  const statements = source.replaceAll("\r\n", "\n").split(STATEMENT_START)
    .map((text) => ({ text, name: nameOf(text) ?? "" }));
  const missing = names?.find((wanted) => !statements.some(({ name }) => name === wanted));
  if (missing !== undefined) throw new Error(`Cannot show ${file}: it does not declare ${missing}`);
  return statements
    .filter(({ name }) => names?.includes(name) ?? name !== "import")
    .map(({ text }) => text)
    .join("")
    .trim();
}
