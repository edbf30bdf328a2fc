import type { Cookies } from "./cookies.ts";
import type { HtmxRequest } from "./htmx.ts";
import type { RequestBody } from "./body/reader.ts";

/**
 * A request, as routes and middleware see it. Each part is computed when it is first read. A
 * route's schemas replace `params`, `query`, `headers` and `body` with what they decode.
 */
export interface Context<
  Params = Readonly<Record<string, string | undefined>>,
  Query = URLSearchParams,
  Fields = Headers,
  Body = RequestBody,
> {
  /** The path's parameters, decoded. */
  readonly params: Params;
  /** The query string. */
  readonly query: Query;
  /** The request's headers. Unlike `request.headers`, they can be read while a response streams. */
  readonly headers: Fields;
  /** The request's body. */
  readonly body: Body;
  /** The method, as it was sent. */
  readonly method: string;
  /**
   * The path in the one spelling that the router uses, without the app's `basePath`. Guards compare
   * this, not `request.url`.
   */
  readonly path: string;
  /** The URL, with the base path and that path, and with the client's scheme when proxies are trusted. */
  readonly url: URL;
  /** The path pattern of the route that matched, as in `/users/:id`. */
  readonly route: string | undefined;
  /** The request's cookies. */
  readonly cookies: Cookies;
  /**
   * The client's address in one spelling, or undefined when there is no connection, as in a test.
   * It has no port, brackets or zone, and an IPv4-mapped address is written as IPv4.
   */
  readonly ip: string | undefined;
  /** What htmx says about the request. Reading it adds the headers that it came from to `Vary`. */
  readonly htmx: HtmxRequest;
  /** Names this request in logs and on error pages: a trusted proxy's `X-Request-Id`, or a UUID. */
  readonly requestId: string;
  /** The platform's request. */
  readonly request: Request;
}
