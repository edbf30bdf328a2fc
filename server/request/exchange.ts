/** The state of one request. Routes see it as a `Context`, and the interpreter as its `Host`. */
import type { Fiber } from "../../runtime/fiber.ts";
import type { Halt } from "../../runtime/instruction.ts";
import type { Host } from "../../runtime/scheduler.ts";
import { Html } from "../../html/html.ts";
import { canonicalAddress, forwarded } from "./client_address.ts";
import type { CompiledApp, CompiledRoute } from "../routing/compile.ts";
import type { Context } from "./context.ts";
import { type Cookies, parseCookies } from "./cookies.ts";
import { type HtmxRequest, readHtmx } from "./htmx.ts";
import { BodyReader } from "./body/reader.ts";
import { Draft } from "../reply/reply.ts";
import type { Endpoint } from "../routing/router.ts";
import type { Target } from "./target.ts";

/**
 * What `Deno.serve` says about the connection.
 * @internal
 */
export interface Connection {
  readonly remoteAddr?: { readonly transport?: string; readonly hostname?: string };
}

/** A recorder's view of the end of a request. Neither method may throw. */
export interface Watcher {
  /** The response is about to go. `open` says that the request's scope lasts as long as its body. */
  sent(response: Response, open: boolean): void;
  /** The scope has closed. `halted` is what cut an open body short. */
  closed(halted: unknown): void;
}

interface MadeBody {
  readonly body: Response | ReadableStream<Uint8Array>;
  readonly before: MadeBody | undefined;
}

/** The parts that most requests never read. */
interface Computed {
  query?: URLSearchParams;
  headers?: Headers;
  url?: URL;
  cookies?: Cookies;
  ip?: { readonly address: string | undefined };
  htmx?: HtmxRequest;
  requestId?: string;
  body?: BodyReader;
  watchers?: Watcher[];
  /** Whether a handler may have upgraded the connection by itself. */
  upgrade?: boolean;
}

export class Exchange implements Context, Host, Target {
  declare readonly app: CompiledApp;
  declare readonly request: Request;
  declare readonly connection: Connection | undefined;
  declare readonly method: string;
  origin = "http://localhost";
  path = "/";
  search = "";
  endpoint: Endpoint<CompiledRoute> | undefined = undefined;
  readonly captures: string[] = [];
  /** The reply to a request that reaches no route. */
  refusal: unknown = undefined;
  /** The first error that was turned into a reply. Finalizers see it, so a transaction rolls back. */
  failure: Halt | undefined = undefined;
  /** The bodies of its replies so far that must be sent or cancelled, newest first. */
  streams: MadeBody | undefined = undefined;
  /** The response, until someone waits for it; then the function to hand it to. */
  delivery: Response | ((response: Response) => void) | undefined = undefined;
  /** Ends what the request is doing now: running its program, or streaming its response. */
  stop: ((reason: unknown) => void) | undefined = undefined;
  /** Whether its response has no end of its own, so that shutdown must not wait for one. */
  endless = false;
  /** `InFlight`'s: how many sweeps have seen it or how to stop watching it, and where it is listed. */
  watch: number | (() => void) | undefined = undefined;
  place = 0;
  computed: Computed | undefined = undefined;
  #params: Record<string, string> | undefined = undefined;

  constructor(app: CompiledApp, request: Request, connection: Connection | undefined) {
    this.app = app;
    this.request = request;
    this.connection = connection;
    this.method = request.method;
  }

  /** The request that `fiber` works for. */
  static of(fiber: Fiber): Exchange {
    const { host } = fiber.scheduler;
    if (host instanceof Exchange) return host;
    throw new TypeError("Cannot run this program: it belongs inside a route or a middleware");
  }

  get params(): Readonly<Record<string, string>> {
    if (this.#params !== undefined) return this.#params;
    const params: Record<string, string> = {};
    for (let index = 0; index < this.captures.length; index++) {
      const value = this.captures[index];
      params[this.endpoint!.names[index]] = value.includes("%") ? decodeURIComponent(value) : value;
    }
    return this.#params = params;
  }

  get route(): string | undefined {
    return this.endpoint?.pattern.path;
  }

  get query(): URLSearchParams {
    return (this.computed ??= {}).query ??= new URLSearchParams(`?${this.search}`);
  }

  get headers(): Headers {
    return this.computed?.headers ?? this.request.headers;
  }

  get body(): BodyReader {
    return (this.computed ??= {}).body ??= new BodyReader(this);
  }

  get secure(): boolean {
    const { trustedProxies } = this.app;
    const scheme = trustedProxies > 0
      ? forwarded(this.headers.get("x-forwarded-proto"), trustedProxies)?.toLowerCase()
      : undefined;
    return scheme === undefined ? this.origin.startsWith("https:") : scheme === "https";
  }

  get url(): URL {
    return (this.computed ??= {}).url ??= new URL(
      (this.secure ? "https:" : "http:") + this.origin.slice(this.origin.indexOf("//")) +
        this.path + (this.search && `?${this.search}`),
    );
  }

  get cookies(): Cookies {
    return (this.computed ??= {}).cookies ??= parseCookies(this.headers.get("cookie"));
  }

  get ip(): string | undefined {
    return ((this.computed ??= {}).ip ??= { address: this.#address() }).address;
  }

  #address(): string | undefined {
    const { trustedProxies } = this.app;
    const claimed = trustedProxies > 0
      ? forwarded(this.headers.get("x-forwarded-for"), trustedProxies)
      : undefined;
    return canonicalAddress(claimed ?? "") ??
      canonicalAddress(this.connection?.remoteAddr?.hostname ?? "");
  }

  get htmx(): HtmxRequest {
    return (this.computed ??= {}).htmx ??= readHtmx(this.headers);
  }

  get requestId(): string {
    const computed = this.computed ??= {};
    if (computed.requestId !== undefined) return computed.requestId;
    const given = this.app.trustedProxies > 0 ? this.headers.get("x-request-id") : null;
    return computed.requestId = given !== null && /^[\w.=-]{1,128}$/.test(given)
      ? given
      : crypto.randomUUID();
  }

  /** Deno forgets headers and the address once it has the response; work that goes on needs copies. */
  detach(): void {
    void this.ip;
    this.computed!.headers ??= new Headers(this.request.headers);
  }

  report(error: unknown): void {
    try {
      this.app.onDefect(error, this);
    } catch (failure) {
      console.error(error, failure);
    }
  }

  /** A handler that yields the response keeps its resources until the request's scope closes. */
  outlives(value: unknown): boolean {
    return value instanceof Draft || value instanceof Response || value instanceof Html;
  }
}
