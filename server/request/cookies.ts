/** Reading `Cookie`: https://www.rfc-editor.org/rfc/rfc6265#section-4.2 */
import { REDACTED } from "../../runtime/support.ts";

/** The cookies of a request. */
export interface Cookies {
  /** The decoded value of the first cookie called `name`. A value that cannot be decoded comes as sent. */
  get(name: string): string | undefined;
}

export function parseCookies(header: string | null): Cookies {
  return new CookieHeader(header);
}

class CookieHeader implements Cookies {
  readonly #header: string | null;

  constructor(header: string | null) {
    this.#header = header;
  }

  readonly get = (name: string): string | undefined => {
    const header = this.#header;
    if (header === null) return undefined;
    const value = find(header, name) ?? find(header, String.fromCharCode(...utf8.encode(name)));
    if (value === undefined || !ENCODED.test(value)) return value;
    return decode(value.replace(/^"([^"]*)"$/, "$1"));
  };

  /** For a log, which gets the names. Any value may be a credential. */
  toJSON(): Record<string, string> {
    const names = this.#header?.match(/(?<=^|;)[^;=]+(?==)/g) ?? [];
    return Object.fromEntries(names.map((name) => [name.trim(), REDACTED]));
  }
}

function find(header: string, name: string): string | undefined {
  for (let start = 0, end; start <= header.length; start = end + 1) {
    end = header.indexOf(";", start);
    if (end < 0) end = header.length;
    const pair = header.slice(start, end);
    const equals = pair.indexOf("=");
    if (unpadded(pair, 0, Math.max(equals, 0)) === name) {
      return unpadded(pair, equals + 1, pair.length);
    }
  }
}

const ENCODED = /["%\x80-\xff]/;
const utf8 = new TextEncoder();

/** Only spaces and tabs: trimming more would let another name pass for a `__Host-` one. */
function unpadded(text: string, start: number, end: number): string {
  while (start < end && (text[start] === " " || text[start] === "\t")) start++;
  while (end > start && (text[end - 1] === " " || text[end - 1] === "\t")) end--;
  return text.slice(start, end);
}

/** Headers arrive as Latin-1, so text that a script stored unescaped is escaped here first. */
function decode(value: string): string {
  const escaped = value.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  for (const attempt of [escaped, escaped.replace(/%(?![89a-f][\da-f])/g, "%25")]) {
    try {
      return decodeURIComponent(attempt);
    } catch {
      continue;
    }
  }
  return value;
}
