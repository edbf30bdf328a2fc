import type { Excerpt } from "../routes/listings.ts";
import { masked, specifiersOf, statementsOf } from "./source.ts";

const LINE_WIDTH = 80;

/** An import statement with only the names that `code` uses, or nothing if it uses none. */
function trimmed(statement: string, code: string): string[] {
  const [whole, lead, from] = /^(import (?:type )?)[^]*? (from ".*";)/m.exec(statement) ?? [];
  if (whole === undefined) return [];
  const uses = (specifier: string) =>
    new RegExp(`(?<![\\w$-]|[^.]\\.)${specifier.split(" ").at(-1)}(?![\\w$-]|: )`).test(code);
  if (!whole.includes("{")) return uses(whole.slice(0, -from.length - 1)) ? [whole] : [];
  const names = specifiersOf(whole).filter(uses);
  if (names.length === 0) return [];
  const line = `${lead}{ ${names.join(", ")} } ${from}`;
  return [line.length <= LINE_WIDTH ? line : `${lead}{\n${wrapped(names)}\n} ${from}`];
}

const wrapped = (names: readonly string[]) =>
  `${names.join(", ")},`.replace(/(.{1,64})(?: |$)/g, "  $1\n").trimEnd();

/** The statements that `names` asks for, in the order of the file, under the imports they use. */
export function excerpt(source: string, { file, names }: Excerpt): string {
  const statements = statementsOf(source);
  const missing = names?.find((wanted) => !statements.some(({ name }) => name === wanted));
  if (missing !== undefined) throw new Error(`Cannot show ${file}: it does not declare ${missing}`);
  const body = statements
    .filter(({ name }) => name !== "import" && (names?.includes(name) ?? true))
    .map(({ text }) => text)
    .join("");
  const imports = statements.filter(({ name }) => name === "import")
    .flatMap(({ text }) => trimmed(text, masked(body)));
  return `${imports.join("\n")}\n\n${body}`.trim();
}
