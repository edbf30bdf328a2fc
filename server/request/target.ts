/** Reading the path out of `request.url` without building a `URL`. */
import { BadPath, canonicalPath, plainSegments } from "./path.ts";

/** https://www.rfc-editor.org/rfc/rfc9110#section-7.2 */
const AUTHORITY = /^(?:[\w\-.~]+|\[[\da-f:.]+\])(?::\d*)?$/i;
const BAD_HOST = "The Host header is not a host name or address.";

/** Where the parts of a request's URL lie. */
export interface Target {
  origin: string;
  path: string;
  /** The query, without its question mark. */
  search: string;
}

/** Most requests name the same host as the one before, which then needs no second look. */
export class TargetReader {
  #origin = "http://localhost";
  #host: string | null = null;

  /** Fills in `target`, or says what is wrong with the request. */
  read(request: Request, target: Target): string | undefined {
    const { url } = request;
    let start = this.#origin.length;
    if (url.charCodeAt(start) !== 47 || url.indexOf(this.#origin) !== 0) {
      const authority = url.indexOf("//") + 2;
      start = url.indexOf("/", authority);
      const host = url.slice(authority, start);
      // With no Host on a Unix socket, Deno puts the socket's path in its place.
      const unnamed = url.startsWith("http+unix:") && !request.headers.has("host");
      if (start < 0 || !unnamed && !isHost(host)) return BAD_HOST;
      this.#origin = unnamed ? `${url.slice(0, authority)}localhost` : url.slice(0, start);
    }
    const segments = plainSegments(url, start);
    // Deno joins Host and the target into the URL, so a Host with a slash in it moves the path. The
    // target brings a slash of its own: when there is no second one, the header need not be read.
    if (segments > 1 || segments === 0 && url.includes("/", start + 1)) {
      const host = request.headers.get("host");
      if (host !== this.#host) {
        if (host !== null && !isHost(host)) return BAD_HOST;
        this.#host = host;
      }
    }
    target.origin = this.#origin;

    if (segments > 0) return void (target.path = url.slice(start));
    let end = url.indexOf("#", start);
    if (end < 0) end = url.length;
    const query = url.indexOf("?", start);
    if (query >= 0 && query < end) {
      target.search = url.slice(query + 1, end);
      end = query;
    }
    const path = canonicalPath(url.slice(start, end));
    if (path instanceof BadPath) return `The path cannot be read: ${path.reason}.`;
    target.path = path;
  }
}

function isHost(host: string): boolean {
  return AUTHORITY.test(host) && URL.canParse(`http://${host}`);
}
