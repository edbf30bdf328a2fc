/** Stands in for a refused URL. It leads nowhere, and tells whoever inspects the page why. */
export const BLOCKED_URL = "about:invalid#blocked";

/** htmx runs a request URL that starts with `js:`, as browsers run the other two. */
const CODE = /^(?:javascript|vbscript|js):/i;

/** Elements that show what they load and never run it, so any `data:` URL is harmless there. */
const MEDIA = new Set(["audio", "image", "img", "source", "track", "video"]);

/** A `<link>` may hold an icon, a font or a manifest, but not a stylesheet or a module. */
const LINKED = /^data:(?:image\/|font\/|application\/(?:manifest\+)?json|(?:;base64)?,)/i;

const DOWNLOAD =
  /^data:(?:image\/(?:avif|gif|jpeg|png|webp)|text\/(?:calendar|csv|plain)|application\/(?:json|octet-stream|pdf))[;,]/i;

/**
 * Whether following or loading `url` from a `tag` element would run the URL's own text. The scheme
 * is read as browsers read it: https://url.spec.whatwg.org/#concept-basic-url-parser
 */
export function runsCode(url: string, tag: string): boolean {
  const first = url.charCodeAt(0);
  // Most URLs start with "/", "#" or "h", and only "d", "j", "v" or a blank can lead to trouble.
  const letter = first | 32;
  if (first > 32 && letter !== 100 && letter !== 106 && letter !== 118) return false;
  // deno-lint-ignore no-control-regex -- browsers skip exactly these characters
  const parsed = url.replace(/^[\x00-\x20]+|[\t\n\r]/g, "");
  if (!/^data:/i.test(parsed)) return CODE.test(parsed);
  if (tag === "link") return !LINKED.test(parsed);
  return !MEDIA.has(tag) && !(tag === "a" && DOWNLOAD.test(parsed));
}

/**
 * The URL in the `content` of `<meta http-equiv="refresh">`:
 * https://html.spec.whatwg.org/multipage/semantics.html#shared-declarative-refresh-steps
 */
export function refreshUrl(content: string): string {
  return content.replace(/^[\s\d.]*[;,]?\s*(?:url\s*=\s*)?["']?/i, "");
}
