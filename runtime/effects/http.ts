import type { Handler } from "../handler_types.ts";
import { operation } from "../interface.ts";
import { writeJson } from "../json.ts";
import { Cancellation } from "../kernel/cancellation.ts";
import { toHandler } from "../kernel/handler.ts";
import { chain, type Frame } from "../kernel/instruction.ts";
import { changed, wrote } from "../kernel/writes.ts";
import { inRange, LONGEST_TIMER } from "../range.ts";
import { REDACTED, wroteSecret } from "../secret.ts";
import { SharedTimer } from "../time/shared_timer.ts";
import type { BuiltIn, Program } from "../types.ts";
import type { Exception } from "./exception.ts";
import { exchange, type Incoming, type Outgoing, type Transport } from "./http_exchange.ts";
import { readResponse } from "./http_response.ts";

/** The need to call other servers. */
export type Http = BuiltIn<"Http", "request">;

/** A response whose body has been read and decoded. */
export interface HttpResponse<Body = string> {
  /** The status code. */
  readonly status: number;
  /** Where it came from, after any redirects. */
  readonly url: string;
  /** By lower-case name. Repeats are joined by `, `, but those of `set-cookie` by a line feed. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** What `decode` asked for. */
  readonly body: Body;
}

/** The ways a request fails. A `message` never holds the URL's query or credentials. */
export type HttpError =
  | {
    readonly tag: "HttpNetwork";
    readonly message: string;
    /** Whether the server may have acted on the request. It is false for GET, HEAD and OPTIONS. */
    readonly uncertain: boolean;
  }
  | { readonly tag: "HttpTooLarge"; readonly message: string; readonly maxBytes: number }
  | {
    readonly tag: "HttpStatus";
    readonly message: string;
    readonly status: number;
    readonly headers: HttpResponse["headers"];
    readonly body: string;
    /** How long the `Retry-After` header asks to wait, if there is one. */
    readonly retryAfterMs?: number;
  }
  | {
    readonly tag: "HttpDecode";
    readonly message: string;
    readonly issues: readonly { readonly path: readonly PropertyKey[]; readonly message: string }[];
  };

/**
 * A validator that follows https://standardschema.dev.
 * @internal
 */
export interface Validator<A = unknown> {
  /** The properties that the standard defines. */
  readonly "~standard": {
    readonly validate: (value: unknown) => unknown;
    readonly types?: { readonly output: A } | undefined;
  };
}

/** @internal */
export type Decoder = "text" | "bytes" | "json" | Validator;

/** @internal */
export type Decoded<D> = D extends "text" ? string
  : D extends "bytes" ? Uint8Array<ArrayBuffer>
  : D extends Validator ? NonNullable<D["~standard"]["types"]>["output"]
  : unknown;

/** @internal */
export interface HttpOptions<D> {
  /** Request headers. By default, only what `json`, `body` and `decode` call for. */
  readonly headers?: HeadersInit;
  /**
   * A value to send as JSON. By default there is no body. A bigint becomes a string, and what JSON would
   * change, such as a `Map`, bytes, an `Error` or `NaN`, is refused.
   */
  readonly json?: unknown;
  /**
   * Any other body, in place of `json`. By default there is none. A `FormData` always gets its own
   * `Content-Type`, which has the boundary.
   */
  readonly body?: string | Uint8Array | URLSearchParams | FormData | Blob;
  /**
   * How to read the response: `"text"` (default), `"bytes"`, `"json"`, or a schema for its JSON.
   * Text is read in the declared charset, or else UTF-8, without a byte order mark. An integer past
   * 2^53 becomes a bigint. An empty body is undefined to a schema, as is that of a 204 with
   * `"json"`.
   */
  readonly decode?: D;
  /** Which statuses are not an `HttpStatus` error. The default is 200 to 299. */
  readonly accept?: (status: number) => boolean;
  /**
   * With `"manual"`, a redirect is the response. The default is `"follow"`. Let its status through
   * with `accept`.
   */
  readonly redirect?: "follow" | "manual";
  /** The largest body to read, after decompression. The default is 10 MiB. */
  readonly maxBytes?: number;
}

/** @internal */
export type HttpProgram<D> = Program<
  HttpResponse<Decoded<NoInfer<D>>>,
  Http | Exception<HttpError>
>;

/** @internal */
export interface HttpOperations {
  /** Sends a GET, which counts as a read. */
  get<D extends Decoder = "text">(url: string | URL, options?: HttpOptions<D>): HttpProgram<D>;
  /** Sends a HEAD, which counts as a read. The body is empty. */
  head<D extends Decoder = "text">(url: string | URL, options?: HttpOptions<D>): HttpProgram<D>;
  /** Sends a POST, which counts as a write. */
  post<D extends Decoder = "text">(url: string | URL, options?: HttpOptions<D>): HttpProgram<D>;
  /** Sends a PUT, which counts as a write. */
  put<D extends Decoder = "text">(url: string | URL, options?: HttpOptions<D>): HttpProgram<D>;
  /** Sends a PATCH, which counts as a write. */
  patch<D extends Decoder = "text">(url: string | URL, options?: HttpOptions<D>): HttpProgram<D>;
  /** Sends a DELETE, which counts as a write. */
  delete<D extends Decoder = "text">(url: string | URL, options?: HttpOptions<D>): HttpProgram<D>;
  /** Sends an OPTIONS, which counts as a read. */
  options<D extends Decoder = "text">(url: string | URL, options?: HttpOptions<D>): HttpProgram<D>;
  /** Sends a request with any method, and reads the whole response. */
  request<D extends Decoder = "text">(
    method: string,
    url: string | URL,
    options?: HttpOptions<D>,
  ): HttpProgram<D>;
}

const [sendSafe, sendUnsafe] = (["read", "unsure"] as const)
  .map((kind) => operation("Http", "request", true, kind));

/** https://www.rfc-editor.org/rfc/rfc9110#section-9.2.1 */
const send = (outgoing: Outgoing) =>
  /^(?:GET|HEAD|OPTIONS)$/.test(outgoing.method)
    ? sendSafe(outgoing)
    : chain(sendUnsafe(outgoing), NOTE_RESULT);

/** Tells the unit what became of a write. A gateway's 502 or 504 does not say, nor does an unread answer. */
const NOTE_RESULT: Frame = {
  resume(incoming: Incoming, fiber) {
    if (incoming.status < 400) changed(fiber, "saved");
    else if (incoming.status === 502 || incoming.status === 504) wrote(fiber, true);
    return incoming;
  },
  unwind(halted, fiber) {
    if (halted.a.tag === "Failure" && Object(halted.a.error).tag === "HttpTooLarge") {
      wrote(fiber, true);
    }
    return halted;
  },
};

function describe(method: string, url: string | URL, options: HttpOptions<Decoder>): Outgoing {
  const { json, redirect = "follow", maxBytes = 10 * 2 ** 20 } = options;
  let { body } = options;
  const headers = options.headers === undefined
    ? {}
    : Object.fromEntries(new Headers(options.headers));
  inRange("send a request", "maxBytes", maxBytes, 0);
  if (json !== undefined) {
    if (body !== undefined) throw new TypeError("Cannot send a request: it has both json and body");
    body = writeJson(json, "send JSON", "service");
    headers["content-type"] ??= "application/json";
  } else if (body instanceof URLSearchParams) {
    body = String(body);
    headers["content-type"] ??= "application/x-www-form-urlencoded";
  }
  if (wantsJson(options.decode)) headers.accept ??= "application/json";
  const outgoing = { method, url: String(url), headers, body, redirect, maxBytes };
  refuseMistakes(outgoing);
  return outgoing;
}

/** Throws for what would be sent without complaint, and could only be refused at the other end. */
function refuseMistakes({ url, headers, body }: Outgoing): void {
  const head = [url, ...Object.values(headers)];
  const hasPlaceholder = wroteSecret()
    ? [...head, ...textsOf(body)].some((text) => PLACEHOLDER.test(text))
    : head.some((text) => text.includes(REDACTED));
  if (hasPlaceholder) {
    const cause = "it has the placeholder of a Secret; call reveal() to send its text";
    throw new TypeError(`Cannot send a request: ${cause}`);
  }
  const type = headers["content-type"] ?? "";
  if (/^multipart\/(?!.*;\s*boundary=)/i.test(type) && !(body instanceof FormData)) {
    throw new TypeError(
      "Cannot send a request: its multipart type has no boundary; send a FormData",
    );
  }
}

/** As it is, in a URL or a form, in XML, and at each of the three places in base64, as of a Basic login. */
const PLACEHOLDER =
  /(?:<|%(?:25)*3C|&lt;)redacted(?:>|%|&gt;)|PHJlZGFjdGVk|xyZWRhY3RlZD|8cmVkYWN0ZWQ/;

function textsOf(body: Outgoing["body"]): string[] {
  if (body instanceof FormData) return [...body.values()].map(String);
  if (body instanceof Uint8Array) return [new TextDecoder().decode(body)];
  return typeof body === "string" ? [body] : [];
}

const wantsJson = (decode: Decoder = "text") => decode !== "text" && decode !== "bytes";

function request(method: string, url: string | URL, options: HttpOptions<Decoder> = {}): never {
  const outgoing = describe(method.toUpperCase(), url, options);
  return chain(send(outgoing), (incoming) => readResponse(outgoing, incoming, options)) as never;
}

const op = Object.fromEntries([
  ["request", request],
  ...["get", "head", "post", "put", "patch", "delete", "options"]
    .map((method) => [method, request.bind(undefined, method)]),
]) as HttpOperations;

function over(transport: Transport, timeoutMs = Infinity): Handler<Http> {
  // A request that may write outlasts its client, so a server that hangs must not hold it for ever.
  const timer = timeoutMs > LONGEST_TIMER ? undefined : new SharedTimer(timeoutMs);
  const request = (outgoing: Outgoing, cancellation: Cancellation) => {
    const controller = Cancellation.follower(cancellation);
    const call = () => exchange(transport, outgoing, controller.signal);
    // `fetch` rejects with the reason, and this kind stands for a failure of the network.
    const giveUp = () =>
      controller.abort(
        new TypeError(`it took more than ${timeoutMs} ms, the timeoutMs of Http.live`),
      );
    return timer === undefined ? call() : timer.limit(call, giveUp);
  };
  return toHandler({ capability: "Http", operations: { request: request as never } });
}

/**
 * An HTTP client with a function for each method. Each call reads the whole response, fails with an
 * {@linkcode HttpError}, and is aborted by cancellation.
 *
 * ```ts
 * import { Exception, Http, stack } from "@typelang/core";
 *
 * const rates = Http.get("https://rates.example/gbp", { decode: "json" });
 * await stack(Http.stub(() => Response.json({ usd: 1.25 })), Exception.tryCatch()).run(rates);
 * ```
 */
export const Http: HttpOperations & {
  readonly op: HttpOperations;
  readonly spec: Http;
  /** Sends requests with `fetch`. */
  live(options?: {
    /** When to give up on a request and its response, with `HttpNetwork`. The default is 30,000. */
    readonly timeoutMs?: number;
  }): Handler<Http>;
  /**
   * Has `answer` reply in place of the network. `Response.error()` stands for a network failure. A
   * throw is a defect, so an assertion inside it fails the test.
   */
  stub(answer: (request: Request) => Response | Promise<Response>): Handler<Http>;
} = {
  ...op,
  op,
  spec: { capability: "Http" } as Http,
  live: ({ timeoutMs = 30_000 } = {}) =>
    over(
      // A missing permission is a mistake in the deployment, which no retry mends.
      (url, init) =>
        fetch(url, init).catch((error) =>
          error instanceof TypeError ? error : Promise.reject(error)
        ),
      inRange("set up Http", "timeoutMs", timeoutMs, 1),
    ),
  stub: (answer) => over(async (url, init) => await answer(new Request(url, init))),
};
