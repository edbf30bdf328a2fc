/** The cookies of one browser: https://www.rfc-editor.org/rfc/rfc6265#section-5.3 */

interface Cookie {
  readonly name: string;
  readonly value: string;
  readonly host: string;
  /** Whether it was set with a `Domain`, and so goes to the hosts below `host` too. */
  readonly subdomains: boolean;
  readonly path: string;
  readonly expires: number;
}

/**
 * A browser's cookies. Values are as they are sent, so still percent-encoded.
 * @internal
 */
export interface Cookies {
  /** The value of the cookie with this name, whatever its path. */
  get(name: string): string | undefined;
  /** Adds a cookie for every path of `localhost`, as if the app had set it. */
  set(name: string, value: string): void;
  /** Forgets the cookies with this name. */
  delete(name: string): void;
}

export class CookieJar implements Cookies {
  #all: Cookie[] = [];

  constructor(private readonly now: () => number) {}

  get(name: string): string | undefined {
    return this.#live().find((cookie) => cookie.name === name)?.value;
  }

  set(name: string, value: string): void {
    this.take(`${name}=${value}; Path=/`, new URL("http://localhost"));
  }

  delete(name: string): void {
    this.#all = this.#all.filter((cookie) => cookie.name !== name);
  }

  /** The `Cookie` header for a request to a URL, with the longest paths first. */
  header({ hostname, pathname: path }: URL): string {
    return this.#live()
      .filter(({ host, subdomains }) => subdomains ? isWithin(host, hostname) : host === hostname)
      .filter((cookie) => `${path}/`.startsWith(cookie.path.replace(/\/?$/, "/")))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => `${name}=${value}`).join("; ");
  }

  /** Takes one `Set-Cookie` header of the response to a request to a URL. */
  take(header: string, { hostname, pathname: from }: URL): void {
    const [[name, value], ...rest] = header.split(";").map((part) => {
      const [key, ...text] = part.split("=");
      return [key.trim(), text.join("=").trim()] as const;
    });
    const attributes = new Map(rest.map(([key, text]) => [key.toLowerCase(), text]));
    const domain = attributes.get("domain")?.replace(/^\./, "").toLowerCase();
    if (domain && !isWithin(domain, hostname)) return;
    const host = domain || hostname;
    const subdomains = Boolean(domain);
    const given = attributes.get("path");
    const path = given?.startsWith("/") ? given : from.slice(0, from.lastIndexOf("/")) || "/";
    const seconds = parseInt(attributes.get("max-age") ?? "");
    const date = Date.parse(attributes.get("expires") ?? "");
    const expires = !isNaN(seconds) ? this.now() + seconds * 1000 : isNaN(date) ? Infinity : date;
    this.#all = this.#all.filter((cookie) =>
      cookie.name !== name || cookie.path !== path || cookie.host !== host ||
      cookie.subdomains !== subdomains
    );
    this.#all.push({ name, value, host, subdomains, path, expires });
  }

  #live(): Cookie[] {
    return this.#all.filter(({ expires }) => expires > this.now());
  }
}

/** https://www.rfc-editor.org/rfc/rfc6265#section-5.1.3. No host is below a bare suffix or an address. */
function isWithin(domain: string, host: string): boolean {
  return host === domain || /\.\D[^.]*$/.test(domain) && host.endsWith(`.${domain}`);
}
