/**
 * Signs that the browser used HTTPS, though a proxy passed the request on without it. Anyone can
 * write them. They only make a cookie `Secure`, so a client that lies loses its own cookie.
 */

/** `X-Forwarded-Proto`, `X-Forwarded-Ssl`, `X-Url-Scheme`, `Front-End-Https` and their like. */
const SCHEME_HEADER = /-(?:proto|protocol|scheme|ssl|https)$|^cf-visitor$/;
const LOOPBACK = /^\w+:\/\/(?:(?:.+\.)?localhost|127\.[\d.]+|\[::1\])(?::\d+)?$/i;

/** `origin` is the one that the request names, which may be the proxy's name for the app. */
export function suggestsHttps(headers: Headers, origin: string): boolean {
  for (const [name, value] of headers) {
    if (SCHEME_HEADER.test(name) && /\bhttps\b|^on$/i.test(value)) return true;
    if (name === "forwarded" && /\bproto="?https\b/i.test(value)) return true;
  }
  if (headers.get("origin")?.startsWith("https:")) return true;
  // A browser sends this header over HTTPS and to its own machine, and to nowhere else.
  const site = headers.get("sec-fetch-site");
  if (site === null) return false;
  const page = headers.get("referer") ?? headers.get("origin") ?? "";
  if (site === "same-origin" && /^https?:/.test(page)) return page.startsWith("https:");
  // Safari drops a `Secure` cookie from its own machine. Proxies do not pass this header on.
  const direct = headers.get("connection")?.toLowerCase().includes("keep-alive") === true;
  return !(direct && LOOPBACK.test(origin));
}
