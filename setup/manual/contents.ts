/** The README's tables of pages are the one list of what the manual has, and in what order. */
import { lexer, type Tokens } from "marked";

export interface Listed {
  /** Its address after `/docs/`. */
  readonly name: string;
  readonly file: string;
  readonly title: string;
  readonly summary: string;
  readonly chapter: string;
}

/** `docs/html.md` is `html`, `CHANGELOG.md` is `changelog`, and a README has its folder's name. */
const nameOf = (file: string) => file.replace(/^docs\/|(?:\/README)?\.md$/g, "").toLowerCase();

export function listedIn(readme: string): Listed[] {
  const manual = readme.split(/^## /m).find((section) => section.startsWith("Manual\n"));
  if (manual === undefined) throw new Error('Cannot list the pages: the README has no "## Manual"');
  let chapter = "";
  return lexer(manual).flatMap((token) => {
    if (token.type === "heading") chapter = token.text;
    if (token.type !== "table") return [];
    return (token as Tokens.Table).rows.map(([page, covers]) => {
      const link = page.tokens[0];
      if (link?.type !== "link") throw new Error(`Cannot list "${page.text}": it is not a link`);
      const file = link.href;
      return { name: nameOf(file), file, title: link.text, summary: covers.text, chapter };
    });
  });
}
