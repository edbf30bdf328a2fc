import { type Handler, toHandler } from "../handler.ts";
import { chain, control, fail } from "../instruction.ts";
import { operation } from "../interface.ts";
import type { BuiltIn, Program } from "../types.ts";
import type { Exception } from "./exception.ts";
import { exchange, type Incoming, type Outgoing, target, type Transport } from "./http_exchange.ts";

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
  | { readonly tag: "HttpNetwork"; readonly message: string }
  | { readonly tag: "HttpTooLarge"; readonly message: string; readonly maxBytes: number }
  | {
    readonly tag: "HttpStatus";
    readonly message: string;
    readonly status: number;
    readonly headers: HttpResponse["headers"];
    readonly body: string;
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
  /** Request headers. */
  readonly headers?: HeadersInit;
  /** A value to send as JSON. */
  readonly json?: unknown;
  /** Any other body. */
  readonly body?: string | Uint8Array | URLSearchParams | FormData | Blob;
  /** How to read the response: `"text"` (default), `"bytes"`, `"json"`, or a schema for its JSON. */
  readonly decode?: D;
  /** Which statuses are not an `HttpStatus` error. The default is 200 to 299. */
  readonly accept?: (status: number) => boolean;
  /** With `"manual"`, a redirect is the response. The default is `"follow"`. */
  readonly redirect?: "follow" | "manual";
  /** The largest body to read, after decompression. The default is 10 MiB. */
  readonly maxBytes?: number;
}

/** @internal */
export type HttpCall<Leading extends unknown[] = []> = <D extends Decoder = "text">(
  ...args: [...Leading, url: string | URL, options?: HttpOptions<D>]
) => Program<HttpResponse<Decoded<NoInfer<D>>>, Http | Exception<HttpError>>;

/** @internal */
export type HttpOperations =
  & Readonly<Record<"get" | "head" | "post" | "put" | "patch" | "delete" | "options", HttpCall>>
  & {
    /** Sends a request with any method, and reads the whole response. */
    readonly request: HttpCall<[method: string]>;
  };

const send = operation("Http", "request", true);

function describe(method: string, url: string | URL, options: HttpOptions<Decoder>): Outgoing {
  const { json, redirect = "follow", maxBytes = 10 * 2 ** 20 } = options;
  let { body } = options;
  const headers = new Headers(options.headers);
  const suggest = (name: string, value: string) => headers.has(name) || headers.set(name, value);
  if (!(maxBytes >= 0)) {
    throw new RangeError(`Cannot send a request: maxBytes must be 0 or more, got ${maxBytes}`);
  }
  if (json !== undefined) {
    if (body !== undefined) throw new TypeError("Cannot send a request: it has both json and body");
    body = JSON.stringify(json);
    suggest("content-type", "application/json");
  } else if (body instanceof URLSearchParams) {
    body = String(body);
    suggest("content-type", "application/x-www-form-urlencoded");
  }
  if (wantsJson(options.decode)) suggest("accept", "application/json");
  return {
    method,
    url: String(url),
    headers: Object.fromEntries(headers),
    body,
    redirect,
    maxBytes,
  };
}

const wantsJson = (decode: Decoder = "text") => decode !== "text" && decode !== "bytes";

const bytesOf = ({ body }: Incoming) =>
  typeof body === "string" ? new TextEncoder().encode(body) : body;

/** Honours the declared charset: https://www.rfc-editor.org/rfc/rfc9110#section-8.3.2 */
function textOf(incoming: Incoming, fatal: boolean): string {
  const charset = /;\s*charset="?([^\s";]+)/i.exec(incoming.headers["content-type"] ?? "")?.[1];
  try {
    return new TextDecoder(charset, { fatal }).decode(bytesOf(incoming));
  } catch {
    if (fatal) throw new TypeError(`the body is not text in ${charset ?? "UTF-8"}`);
    return new TextDecoder().decode(bytesOf(incoming));
  }
}

type Validation = {
  value?: unknown;
  issues?: { message: string; path?: (PropertyKey | { key: PropertyKey })[] }[];
};

function read(outgoing: Outgoing, incoming: Incoming, options: HttpOptions<Decoder>): unknown {
  const { decode = "text", accept = (status) => status >= 200 && status < 300 } = options;
  const { status, headers } = incoming;
  if (!accept(status)) {
    const message = `Cannot ${target(outgoing)}: the status is ${status}`;
    return fail({ tag: "HttpStatus", message, status, headers, body: textOf(incoming, false) });
  }
  const finish = ({ value, issues: found }: Validation) => {
    if (found === undefined) return { ...incoming, body: value };
    const issues = found.map(({ message, path = [] }) => ({
      path: path.map((part) => typeof part === "object" ? part.key : part),
      message,
    }));
    const first = issues[0]?.path.length ? `${issues[0].path.map(String).join(".")}: ` : "";
    const message = `Cannot decode the response to ${target(outgoing)}: ${first}${
      issues[0]?.message
    }`;
    return fail({ tag: "HttpDecode", message, issues });
  };
  if (decode === "bytes") return finish({ value: bytesOf(incoming) });
  let value;
  try {
    value = textOf(incoming, true);
    if (decode !== "text") value = JSON.parse(value);
  } catch (error) {
    // The parser's own message quotes the body.
    const message = error instanceof SyntaxError
      ? "the body is not JSON"
      : (error as Error).message;
    return finish({ issues: [{ message }] });
  }
  if (typeof decode === "string") return finish({ value });
  const checked = decode["~standard"].validate(value);
  return chain(checked instanceof Promise ? control((f) => f.await(checked)) : checked, finish);
}

function request(method: string, url: string | URL, options: HttpOptions<Decoder> = {}): never {
  const outgoing = describe(method.toUpperCase(), url, options);
  return chain(send(outgoing), (incoming) => read(outgoing, incoming, options)) as never;
}

const op = Object.fromEntries([
  ["request", request],
  ...["get", "head", "post", "put", "patch", "delete", "options"]
    .map((method) => [method, request.bind(undefined, method)]),
]) as HttpOperations;

const over = (transport: Transport): Handler<Http> =>
  toHandler({
    capability: "Http",
    operations: {
      request: (outgoing, context) =>
        exchange(transport, outgoing as Outgoing, (context as { signal: AbortSignal }).signal),
    },
  });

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
  live(): Handler<Http>;
  /** Has `answer` reply in place of the network. `Response.error()` stands for a network failure. */
  stub(answer: (request: Request) => Response | Promise<Response>): Handler<Http>;
} = {
  ...op,
  op,
  spec: { capability: "Http" } as Http,
  live: () =>
    over((request) =>
      // A missing permission is a mistake in the deployment, which no retry mends.
      fetch(request).catch((error) => error instanceof TypeError ? error : Promise.reject(error))
    ),
  stub: (answer) => over(async (request) => await answer(request)),
};
