/**
 * One spelling for every path, so that guards, the router and static files cannot disagree.
 * Syntax: https://www.rfc-editor.org/rfc/rfc3986#section-3.3
 */

/** Segments of characters that need no escape, none of them starting with a dot. */
const PLAIN = /(?:\/(?!\.)[\w\-.~!$&'()*+,;=:@]*)+$/y;
const PLAIN_ESCAPES = /%(?:24|26|2B|2C|3A|3B|3D|40)/g;

/** The canonical spelling of one decoded segment: escaped exactly where it has to be. */
export function encodeSegment(segment: string): string {
  return encodeURIComponent(segment).replace(PLAIN_ESCAPES, decodeURIComponent);
}

/** Whether `text`, from `start` to its end, is a path that is canonical as it stands. */
export function isPlainPath(text: string, start: number): boolean {
  PLAIN.lastIndex = start;
  return PLAIN.test(text);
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
  if (isPlainPath(raw, 0)) return raw;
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
