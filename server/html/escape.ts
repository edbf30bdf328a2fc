const SPECIAL = /["&'<>]/;

/** Escapes text so that it stays text, both between tags and inside a quoted attribute. */
export function escapeText(text: string): string {
  // Most text needs nothing. For all but short text, a regular expression finds that out sooner.
  return text.length < 24 || SPECIAL.test(text) ? replaceSpecials(text) : text;
}

function replaceSpecials(text: string): string {
  let escaped = "";
  let copied = 0;
  for (let index = 0; index < text.length; index++) {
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
