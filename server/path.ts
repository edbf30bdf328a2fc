/**
 * One spelling for every path, so that guards, the router and static files cannot disagree.
 * Syntax: https://www.rfc-editor.org/rfc/rfc3986#section-3.3
 */

/** Anything but plain path characters, or a segment that starts with a dot. */
const UNUSUAL = /[^\w\-.~!$&'()*+,;=:@/]|\/\./;
const PLAIN_ESCAPES = /%(?:24|26|2B|2C|3A|3B|3D|40)/g;

/** The canonical spelling of one decoded segment: escaped exactly where it has to be. */
export function encodeSegment(segment: string): string {
  return encodeURIComponent(segment).replace(PLAIN_ESCAPES, decodeURIComponent);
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
  if (!UNUSUAL.test(raw)) return raw;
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
