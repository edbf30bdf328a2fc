/** What is known about one request. Routes see it as a `Context`. */
import type { Fiber } from "../../runtime/kernel.ts";
import { printError } from "../../runtime/support.ts";
import { type Limits, limitsOf } from "./body/limits.ts";
import { BodyReader } from "./body/reader.ts";
import { canonicalAddress, forwarded } from "./client_address.ts";
import type { Context } from "./context.ts";
import { type Cookies, parseCookies } from "./cookies.ts";
import { HTMX_VARY, type HtmxRequest, readHtmx, wantsFragment } from "./htmx.ts";
import { suggestsHttps } from "./https.ts";
import { mounted } from "./mounted.ts";
import { isUnder } from "./path.ts";
import type { Target, TargetReader } from "./target.ts";

/**
 * What `Deno.serve` says about the connection.
 * @internal
 */
export interface Connection {
  readonly remoteAddr?: { readonly transport?: string; readonly hostname?: string };
}

/** What a request needs of its app. */
export interface RequestSettings {
  readonly basePath: string;
  readonly trustedProxies: number;
  readonly targets: TargetReader;
  readonly errorTarget: string | undefined;
  readonly onDefect: (error: unknown, context: Context) => void;
}

/** What a request needs of the route that it matched. */
export interface Match {
  readonly pattern: { readonly path: string; readonly segments: readonly unknown[] };
  readonly names: readonly string[];
  readonly value: { readonly limits: Partial<Limits> | undefined };
}

/** The parts that most requests never read. */
interface Computed {
  /** The path before the base path was taken off. */
  wholePath?: string;
  query?: URLSearchParams;
  headers?: Headers;
  url?: URL;
  cookies?: Cookies;
  ip?: { readonly address: string | undefined };
  htmx?: HtmxRequest;
  vary?: string;
  requestId?: string;
  body?: BodyReader;
  upgrade?: boolean;
}

export class Exchange implements Context {
  declare readonly app: RequestSettings;
  declare readonly request: Request;
  declare readonly connection: Connection | undefined;
  declare readonly method: string;
  /** What is wrong with the request's `Host` or path, if anything is. */
  declare readonly malformed: string | undefined;
  /** What runs it, whose `Log` gets the defects that come from no program. */
  fiber: Fiber | undefined = undefined;
  readonly origin: string = "http://localhost";
  path: string = "/";
  /** The query, without its question mark. */
  readonly search: string = "";
  /** Told of each `Task` that works for this request, before it runs. */
  declare observeTask?: (task: never) => void;
  /** What another library's schemas made of the input, in which a recorder looks for secrets. */
  declare decoded?: object;
  /** Whether `idempotent` has found a key, so that it does no harm to send the request again. */
  declare keyed?: boolean;
  #match: Match | undefined = undefined;
  #captures: readonly string[] | undefined = undefined;
  #params: Record<string, string> | undefined = undefined;
  #computed: Computed | undefined = undefined;

  constructor(app: RequestSettings, request: Request, connection: Connection | undefined) {
    this.app = app;
    this.request = request;
    this.connection = connection;
    this.method = request.method;
    this.malformed = app.targets.read(request, this satisfies Target);
  }

  /** Takes the app's base path off `path`, unless the request is for something outside it. */
  enterBase(): boolean {
    const { path, app: { basePath } } = this;
    if (!isUnder(basePath, path)) return false;
    (this.#computed ??= {}).wholePath = path;
    this.path = path.slice(basePath.length) || "/";
    return true;
  }

  /** The path that the client asked for, with the base path and the prefix of any mount. */
  get outerPath(): string {
    return mounted.get(this.request)?.path ?? this.#computed?.wholePath ?? this.path;
  }

  /** Takes the router's answer. */
  matched(match: Match, captures: readonly string[]): void {
    this.#match = match;
    this.#captures = captures;
  }

  /** Takes the id and the address that a recorded request had. */
  impersonate(requestId: string, address: string | undefined): void {
    this.#computed = { ...this.#computed, requestId, ip: { address } };
  }

  get params(): Readonly<Record<string, string>> {
    if (this.#params !== undefined) return this.#params;
    const params: Record<string, string> = {};
    const captures = this.#captures ?? [];
    for (let index = 0; index < captures.length; index++) {
      const value = captures[index];
      params[this.#match!.names[index]] = value.includes("%") ? decodeURIComponent(value) : value;
    }
    return this.#params = params;
  }

  get route(): string | undefined {
    return this.#match?.pattern.path;
  }

  /** What the router holds for `route`. */
  get endpoint(): Match["value"] | undefined {
    return this.#match?.value;
  }

  /** How many segments the pattern of `route` has. */
  get routeDepth(): number {
    return this.#match?.pattern.segments.length ?? 0;
  }

  get query(): URLSearchParams {
    return (this.#computed ??= {}).query ??= new URLSearchParams(`?${this.search}`);
  }

  get headers(): Headers {
    return this.#computed?.headers ?? this.request.headers;
  }

  get body(): BodyReader {
    return (this.#computed ??= {}).body ??= new BodyReader(
      this,
      limitsOf(this.#match?.value.limits),
    );
  }

  get secure(): boolean {
    const { trustedProxies } = this.app;
    const scheme = trustedProxies > 0
      ? forwarded(this.headers.get("x-forwarded-proto"), trustedProxies)?.toLowerCase()
      : undefined;
    return scheme === undefined ? this.origin.startsWith("https:") : scheme === "https";
  }

  /** Whether a cookie is to be `Secure`. */
  get mayBeSecure(): boolean {
    return this.secure || suggestsHttps(this.headers, this.origin);
  }

  get url(): URL {
    return (this.#computed ??= {}).url ??= new URL(
      (this.secure ? "https:" : "http:") + this.origin.slice(this.origin.indexOf("//")) +
        (this.#computed.wholePath ?? this.path) + (this.search && `?${this.search}`),
    );
  }

  get cookies(): Cookies {
    return (this.#computed ??= {}).cookies ??= parseCookies(this.headers.get("cookie"));
  }

  get ip(): string | undefined {
    return ((this.#computed ??= {}).ip ??= { address: this.#address() }).address;
  }

  #address(): string | undefined {
    const { trustedProxies } = this.app;
    const claimed = trustedProxies > 0
      ? forwarded(this.headers.get("x-forwarded-for"), trustedProxies)
      : undefined;
    return (claimed ? canonicalAddress(claimed) : undefined) ??
      canonicalAddress(this.connection?.remoteAddr?.hostname ?? "");
  }

  get htmx(): HtmxRequest {
    const computed = this.#computed ??= {};
    computed.vary ??= HTMX_VARY;
    return computed.htmx ??= readHtmx(this.headers, (name) => {
      if (!computed.vary!.includes(name)) computed.vary += `, ${name}`;
    });
  }

  /** `htmx.partial`, without reading the other headers. */
  get partial(): boolean {
    (this.#computed ??= {}).vary ??= HTMX_VARY;
    return wantsFragment(this.headers);
  }

  /** The htmx headers that have been read, on which the reply may depend. */
  get vary(): string | undefined {
    return this.#computed?.vary;
  }

  get requestId(): string {
    const computed = this.#computed ??= {};
    if (computed.requestId !== undefined) return computed.requestId;
    const given = this.app.trustedProxies > 0 ? this.headers.get("x-request-id") : null;
    return computed.requestId = given !== null && /^[\w.=-]{1,128}$/.test(given)
      ? given
      : crypto.randomUUID();
  }

  /** Until it has the response, Deno closes a request only to upgrade it. */
  get upgraded(): boolean {
    try {
      void this.request.body;
      return false;
    } catch {
      return true;
    }
  }

  /** Whether `expectUpgrade` was called. It is far cheaper to ask than `upgraded`. */
  get mayBeUpgraded(): boolean {
    return this.#computed?.upgrade === true;
  }

  /** Says that a handler may upgrade the connection by itself, or has. */
  expectUpgrade(): void {
    const computed = this.#computed ??= {};
    computed.upgrade = true;
    if (!this.upgraded) return;
    // Unless they were copied in time these are gone, and middleware that asks must not throw.
    computed.headers ??= new Headers();
    computed.ip ??= { address: undefined };
  }

  /** Deno forgets headers and the address once it has the response; work that goes on needs copies. */
  detach(): void {
    void this.ip;
    this.#computed!.headers ??= new Headers(this.request.headers);
  }

  /** Hands a defect to the app's `onDefect`. It never throws. */
  report(error: unknown): void {
    try {
      this.app.onDefect(error, this);
    } catch (failure) {
      printError(error, failure);
    }
  }
}
