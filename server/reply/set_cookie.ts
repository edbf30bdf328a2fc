/** Writing `Set-Cookie`: https://www.rfc-editor.org/rfc/rfc6265#section-4.1 */
import { TOKEN } from "./header_list.ts";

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
  /**
   * The default is true when the request came over HTTPS, when a proxy's or the browser's headers
   * show that it did, or when browsers would insist on it.
   */
  readonly secure?: boolean;
  /**
   * Keeps a cookie of its own for each site that embeds this one. It implies `secure`. Use it with
   * `sameSite: "None"`.
   */
  readonly partitioned?: boolean;
}

/** Browsers drop a cookie whose name and value are longer together. */
const LARGEST_COOKIE = 4096;

/** A `Set-Cookie` value. `secure` is undefined while it still depends on the request. */
export function formatCookie(
  name: string,
  value: string,
  options: CookieOptions,
): { readonly line: string; readonly secure: boolean | undefined } {
  const { maxAge, path = "/", domain, httpOnly = true, sameSite = "Lax", partitioned } = options;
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
  const mustBeSecure = partitioned || sameSite === "None" || /^__(Host|Secure)-/i.test(name);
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
    partitioned && "Partitioned",
  ].filter(Boolean).join("; ");
  return { line, secure };
}
