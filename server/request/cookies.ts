/** Reading `Cookie` and writing `Set-Cookie`: https://www.rfc-editor.org/rfc/rfc6265#section-4 */
import { TOKEN } from "../reply/header_list.ts";

/** The cookies of a request. */
export interface Cookies {
  /** The decoded value of the first cookie called `name`. A value that cannot be decoded comes as sent. */
  get(name: string): string | undefined;
}

/** The attributes of a cookie. The defaults suit a cookie that only the server reads. */
export interface CookieOptions {
  /** Seconds to live. Zero deletes the cookie; with none it lasts until the browser closes. */
  readonly maxAge?: number;
  /** The default is `/`. */
  readonly path?: string;
  /** The default is this host alone. */
  readonly domain?: string;
  /** The default is true, which hides the cookie from scripts. */
  readonly httpOnly?: boolean;
  /** The default is `Lax`. */
  readonly sameSite?: "Strict" | "Lax" | "None";
  /** The default is true when the request came over HTTPS, or when browsers would insist on it. */
  readonly secure?: boolean;
}

export function parseCookies(header: string | null): Cookies {
  const values = new Map<string, string>();
  for (const pair of header?.split(";") ?? []) {
    const equals = pair.indexOf("=");
    const name = pair.slice(0, Math.max(equals, 0)).replace(PADDING, "");
    if (!values.has(name)) values.set(name, pair.slice(equals + 1).replace(PADDING, ""));
  }
  return {
    get(name) {
      const value = values.get(name) ?? values.get(String.fromCharCode(...utf8.encode(name)));
      return value === undefined ? undefined : decode(value.replace(/^"([^"]*)"$/, "$1"));
    },
  };
}

/** Only spaces and tabs: trimming more would let another name pass for a `__Host-` one. */
const PADDING = /^[ \t]+|(?<![ \t])[ \t]+$/g;
const utf8 = new TextEncoder();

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

/** Browsers drop a cookie whose name and value are longer together. */
const LARGEST_COOKIE = 4096;

/** A `Set-Cookie` value. `secure` is undefined while it still depends on the request. */
export function formatCookie(
  name: string,
  value: string,
  options: CookieOptions,
): { readonly line: string; readonly secure: boolean | undefined } {
  const { maxAge, path = "/", domain, httpOnly = true, sameSite = "Lax" } = options;
  const refuse = (reason: string) =>
    new TypeError(`Cannot set the cookie ${JSON.stringify(name)}: ${reason}`);
  if (!TOKEN.test(name)) throw refuse("its name has a character that a cookie name cannot");
  if (!value.isWellFormed()) throw refuse("its value has half of a surrogate pair");
  const encoded = encodeURIComponent(value);
  if (name.length + encoded.length > LARGEST_COOKIE) {
    throw refuse(
      `it is ${name.length + encoded.length} bytes, and browsers keep ${LARGEST_COOKIE}`,
    );
  }
  if (/[^\x20-\x7e]|;/.test(path + (domain ?? "") + sameSite)) {
    throw refuse("an attribute has a semicolon, a control character or text beyond ASCII");
  }
  if (maxAge !== undefined && !Number.isFinite(maxAge)) throw refuse(`maxAge is ${maxAge}`);
  if (/^__Host-/i.test(name) && (path !== "/" || domain !== undefined)) {
    throw refuse("a __Host- cookie has the path / and no domain");
  }
  const mustBeSecure = sameSite === "None" || /^__(Host|Secure)-/i.test(name);
  if (mustBeSecure && options.secure === false) {
    throw refuse("browsers keep it only if it is Secure");
  }
  const secure = options.secure ?? (mustBeSecure || undefined);
  const line = [
    `${name}=${encoded}`,
    maxAge !== undefined && `Max-Age=${Math.max(0, Math.ceil(maxAge))}`,
    domain !== undefined && `Domain=${domain}`,
    `Path=${path}`,
    httpOnly && "HttpOnly",
    `SameSite=${sameSite}`,
    secure && "Secure",
  ].filter(Boolean).join("; ");
  return { line, secure };
}
