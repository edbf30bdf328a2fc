/** The manual's recipes, so that tests run them as they are printed. */

/** The first listing in `language` on a page of docs/. */
export function listing(page: string, language: string): string {
  const text = Deno.readTextFileSync(new URL(`../../docs/${page}.md`, import.meta.url));
  return new RegExp("```" + language + "\n(.*?)```", "s").exec(text)![1];
}

/** The app that a page's first listing exports. */
export async function recipe(page: string) {
  const code = encodeURIComponent(listing(page, "ts"));
  return (await import(`data:application/typescript,${code}`)).default;
}
