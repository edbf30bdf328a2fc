const SPECIAL = /["&'<>]/;

/** Below this length a plain loop finishes before a regular expression has started. */
const SHORT = 12;

/** Escapes text so that it stays text, both between tags and inside a quoted attribute. */
export function escapeText(text: string): string {
  let index = text.length < SHORT ? 0 : text.search(SPECIAL);
  if (index === -1) return text;
  let escaped = "";
  let copied = 0;
  for (; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 62) continue;
    let entity: string;
    if (code === 38) entity = "&amp;";
    else if (code === 60) entity = "&lt;";
    else if (code === 62) entity = "&gt;";
    else if (code === 34) entity = "&quot;";
    else if (code === 39) entity = "&#39;";
    else continue;
    escaped += text.slice(copied, index) + entity;
    copied = index + 1;
  }
  return copied === 0 ? text : escaped + text.slice(copied);
}

/** Undoes {@link escapeText}, whose five entities are also the ones that Deno's compiler writes. */
export function unescapeText(markup: string): string {
  return markup
    .replaceAll("&lt;", "<")
    .replaceAll("&gt;", ">")
    .replaceAll("&quot;", '"')
    .replaceAll("&#39;", "'")
    .replaceAll("&amp;", "&");
}
