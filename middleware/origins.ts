/** Lists of origins, as `cors` and `csrf` take them: https://www.rfc-editor.org/rfc/rfc6454#section-6.2 */

/**
 * Origins such as `https://example.com`, or a test of the `Origin` header.
 * @internal
 */
export type Origins = readonly string[] | ((origin: string) => boolean);

/** Entries take the spelling that browsers send. One that could never match stops start-up. */
export function originTest(user: string, origins: Origins): (origin: string) => boolean {
  // Any page can have the origin `null`, by way of a sandboxed frame.
  if (typeof origins === "function") {
    return (origin) => origin !== "null" && origins(origin) === true;
  }
  if (!Array.isArray(origins)) {
    throw new TypeError(`Cannot set up ${user}: origins must be a list, got ${typeof origins}`);
  }
  const allowed = new Set(origins.map((written) => {
    const url = URL.parse(written);
    const origin = `${url?.protocol}//${url?.host}`;
    if (url?.host && !url.host.includes("*") && url.href.replace(/\/$/, "") === origin) {
      return origin;
    }
    throw new TypeError(
      `Cannot set up ${user}: ${JSON.stringify(written)} is not an origin like https://example.com`,
    );
  }));
  return (origin) => allowed.has(origin);
}
