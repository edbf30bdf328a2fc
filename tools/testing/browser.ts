/** What a browser does around a request: bodies, cookies, htmx's headers and redirects. */
import type { CookieJar, Cookies } from "./cookie_jar.ts";
import { type Events, readEvents } from "./events.ts";

/** @internal */
export type Field = string | number | boolean | Blob | undefined;

/**
 * What can be chosen for one request, or for all of a browser's.
 * @internal
 */
export interface BrowserOptions {
  /** Sent as well as the cookies. A `cookie` header takes their place. */
  readonly headers?: HeadersInit;
  /**
   * Follows redirects, and for htmx also `HX-Redirect`. The default is to return them. It follows
   * up to 20, within the site.
   */
  readonly follow?: boolean;
  /** Asks for a fragment as htmx does. `target` and `source` are ids of elements. */
  readonly htmx?: boolean | { readonly target?: string; readonly source?: string };
  /** The client's address. The default is 127.0.0.1. */
  readonly ip?: string;
}

/**
 * One request. It takes at most one of `form`, `json` and `body`.
 *
 * ```ts
 * import type { SendOptions } from "@typelang/core/testing";
 *
 * const order: SendOptions = { form: { sku: "tea" }, htmx: true };
 * ```
 */
export interface SendOptions extends BrowserOptions {
  /** An array repeats its field, and a `File` makes the form multipart. GET puts it in the query. */
  readonly form?: Readonly<Record<string, Field | readonly Field[]>> | FormData | URLSearchParams;
  /** Sent as `application/json`. */
  readonly json?: unknown;
  /** Sent as it is. */
  readonly body?: BodyInit;
  /** The client leaves when it aborts. A request that this cancels gets status 499. */
  readonly signal?: AbortSignal;
}

/** @internal */
export type Send = (path: string, options?: SendOptions) => Promise<Response>;

/**
 * A visitor of an app, with cookies of its own. A path may also be a whole URL.
 *
 * ```ts
 * import type { Browser } from "@typelang/core/testing";
 *
 * const signIn = (browser: Browser, name: string) => browser.post("/login", { form: { name } });
 * ```
 */
export interface Browser extends AsyncDisposable {
  /** Sends a GET. */
  readonly get: Send;
  /** Sends a HEAD. */
  readonly head: Send;
  /** Sends a POST. */
  readonly post: Send;
  /** Sends a PUT. */
  readonly put: Send;
  /** Sends a PATCH. */
  readonly patch: Send;
  /** Sends a DELETE. */
  readonly delete: Send;
  /** Sends a request with any method. */
  request(method: string, path: string, options?: SendOptions): Promise<Response>;
  /** Opens an event stream. It rejects if the reply is anything else. */
  events(path: string, options?: SendOptions): Promise<Events>;
  /** The cookies that it holds. */
  readonly cookies: Cookies;
}

/** How a browser reaches its app. */
export interface Line {
  send(request: Request, ip: string): Promise<Response>;

  close(): Promise<void>;
}

/** https://fetch.spec.whatwg.org/#http-redirect-fetch */
const MOST_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];

export function browserOn(line: Line, jar: CookieJar, defaults: BrowserOptions = {}): Browser {
  async function request(method: string, path: string, options: SendOptions = {}) {
    const { follow, htmx, ip = "127.0.0.1", signal } = { ...defaults, ...options };
    let url = new URL(path.startsWith("/") ? `http://localhost${path}` : path, "http://localhost");
    let body = bodyOf(method, url, options);
    const headers = new Headers(htmx ? htmxHeaders(htmx === true ? {} : htmx) : undefined);
    if (options.json !== undefined) headers.set("content-type", "application/json");
    for (const given of [defaults.headers, options.headers]) {
      if (given !== undefined) new Headers(given).forEach((text, name) => headers.set(name, text));
    }
    for (let redirects = 0;; redirects++) {
      const sent = new Request(url, { method, headers, body, signal });
      const cookie = jar.header(url);
      if (cookie !== "" && !headers.has("cookie")) sent.headers.set("cookie", cookie);
      const response = await line.send(sent, ip);
      for (const header of response.headers.getSetCookie()) jar.take(header, url);
      if (!follow) return response;

      const { status } = response;
      const page = headers.has("hx-request") ? response.headers.get("hx-redirect") : null;
      const to = REDIRECTS.includes(status) ? response.headers.get("location") : page;
      const next = to === null ? undefined : new URL(to, url);
      if (next?.host !== url.host) {
        const redirected = { value: redirects > 0 };
        return Object.defineProperties(response, { url: { value: url.href }, redirected });
      }
      await response.body?.cancel();
      if (redirects === MOST_REDIRECTS) {
        throw new Error(`Cannot follow ${path}: it redirects more than ${MOST_REDIRECTS} times`);
      }
      url = next;
      if (to === page) [...headers.keys()].filter(isHtmx).forEach((name) => headers.delete(name));
      if (to === page || status === 303 || (status < 303 && method === "POST")) {
        [method, body] = [method === "HEAD" ? method : "GET", undefined];
        headers.delete("content-type");
      }
    }
  }

  const by = (method: string): Send => (path, options) => request(method, path, options);
  return {
    get: by("GET"),
    head: by("HEAD"),
    post: by("POST"),
    put: by("PUT"),
    patch: by("PATCH"),
    delete: by("DELETE"),
    request,
    async events(path, options) {
      const response = await request("GET", path, options);
      const type = response.headers.get("content-type");
      if (type?.startsWith("text/event-stream")) return readEvents(response.body!);
      await response.body?.cancel();
      throw new Error(`Cannot read events from ${path}: the reply is ${response.status}, ${type}`);
    },
    cookies: jar,
    [Symbol.asyncDispose]: line.close,
  };
}

const isHtmx = (name: string) => name.startsWith("hx-");

function htmxHeaders({ target, source }: { target?: string; source?: string }): string[][] {
  const element = (name: string, id?: string) =>
    id === undefined ? [] : [[name, `div#${encodeURIComponent(id)}`]];
  return [
    ["hx-request", "true"],
    ["hx-request-type", "partial"],
    ...element("hx-target", target),
    ...element("hx-source", source),
  ];
}

/** The form of a request that can have no body is added to `url`. */
function bodyOf(method: string, url: URL, { form, json, body }: SendOptions): BodyInit | undefined {
  if ([form, json, body].filter((each) => each !== undefined).length > 1) {
    throw new TypeError(`Cannot send ${method} ${url.pathname}: give one of form, json and body`);
  }
  if (form === undefined) return json === undefined ? body : JSON.stringify(json);
  const fields = form instanceof FormData || form instanceof URLSearchParams
    ? [...form]
    : Object.entries(form).flatMap(([name, values]) =>
      [values].flat().filter((value) => value !== undefined).map((value) => [name, value] as const)
    );
  const bodiless = method === "GET" || method === "HEAD";
  const multipart = form instanceof FormData || fields.some(([, value]) => value instanceof Blob);
  const data = bodiless ? url.searchParams : multipart ? new FormData() : new URLSearchParams();
  for (const [name, value] of fields) {
    if (!(value instanceof Blob)) data.append(name, String(value));
    else if (data instanceof FormData) data.append(name, value);
    else throw new TypeError(`Cannot send ${method} ${url.pathname}: a query cannot hold a file`);
  }
  return bodiless ? undefined : data;
}
