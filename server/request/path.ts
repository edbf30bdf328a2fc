/**
 * One spelling for every path, so that guards, the router and static files cannot disagree.
 * Syntax: https://www.rfc-editor.org/rfc/rfc3986#section-3.3
 */

/** By its code, 1 for a character that needs no escape in a segment. */
const PLAIN = Uint8Array.from(
  { length: 128 },
  (_, code) => Number(/[\w\-.~!$&'()*+,;=:@]/.test(String.fromCharCode(code))),
);
const SLASH = 47;
const DOT = 46;
const PLAIN_ESCAPES = /%(?:24|26|2B|2C|3A|3B|3D|40)/g;

/** The canonical spelling of one decoded segment: escaped exactly where it has to be. */
export function encodeSegment(segment: string): string {
  return encodeURIComponent(segment).replace(PLAIN_ESCAPES, decodeURIComponent);
}

/**
 * How many segments `text` has from the slash at `start` to its end, or 0 if that is not a path that
 * is canonical as it stands. For a short path, a regular expression takes longer than this loop.
 */
export function plainSegments(text: string, start: number): number {
  let segments = 0;
  for (let at = start, before = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === SLASH) segments++;
    else if (code > 127 || PLAIN[code] === 0 || code === DOT && before === SLASH) return 0;
    before = code;
  }
  return segments;
}

/** Whether `address` is `base` or lies below it. */
export function isUnder(base: string, address: string): boolean {
  return address.startsWith(base) && "/?#".includes(address.charAt(base.length));
}

/** Why a path was refused. */
export class BadPath {
  constructor(readonly reason: string) {}
}

/**
 * Splits, decodes once and encodes again. Dot segments and backslashes are refused, not resolved:
 * browsers never send them, and a proxy in front may have read them differently.
 */
export function canonicalPath(raw: string): string | BadPath {
  if (plainSegments(raw, 0) > 0) return raw;
  if (raw.includes("\\")) return new BadPath("it has a backslash");
  try {
    const segments = raw.split("/").map(decodeURIComponent);
    return segments.some((segment) => segment === "." || segment === "..")
      ? new BadPath("it has a dot segment")
      : segments.map(encodeSegment).join("/");
  } catch {
    return new BadPath("it has a percent-escape that is broken or is not UTF-8");
  }
}
