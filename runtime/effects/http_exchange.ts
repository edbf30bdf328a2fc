/** The one operation behind `Http`: plain data in, plain data out, so that it can be recorded. */
import { concat } from "../bytes.ts";
import { err, ok, type Result } from "../result.ts";

export interface Outgoing {
  readonly method: string;
  readonly url: string;
  readonly headers: Record<string, string>;
  readonly body: string | Uint8Array | Blob | FormData | undefined;
  readonly redirect: "follow" | "manual";
  readonly maxBytes: number;
}

export interface Incoming {
  readonly status: number;
  readonly url: string;
  readonly headers: Record<string, string>;
  /** Text when it is valid UTF-8, so that a recording can show it and redact it. */
  readonly body: string | Uint8Array;
  /** What `Retry-After` asked for. It is worked out here, so that a replay reads no clock. */
  readonly retryAfterMs?: number;
}

export type Trouble =
  | { readonly tag: "HttpNetwork"; readonly message: string; readonly uncertain: boolean }
  | { readonly tag: "HttpTooLarge"; readonly message: string; readonly maxBytes: number };

/** Resolves to `Response.error()`, or to the cause, when there is no response. */
export type Transport = (url: string, init: RequestInit) => Promise<Response | Error>;

/** https://www.rfc-editor.org/rfc/rfc9110#section-9.2.1 */
const SAFE = ["GET", "HEAD", "OPTIONS"];

const UTF8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** Names a request in a message. Credentials and the query are left out, since messages get logged. */
export function target({ method, url }: Outgoing): string {
  const parsed = URL.parse(url);
  return `${method} ${
    parsed?.host ? `${parsed.protocol}//${parsed.host}${parsed.pathname}` : "a URL"
  }`;
}

export async function exchange(
  send: Transport,
  outgoing: Outgoing,
  signal: AbortSignal,
): Promise<Result<Incoming, Trouble>> {
  const { method, url, headers, body, redirect, maxBytes } = outgoing;
  // `fetch` would also read a `file:` URL.
  if (!/^https?:$/.test(URL.parse(url)?.protocol ?? "")) {
    return broken(outgoing, "it is not an absolute http: or https: URL", false);
  }
  const init = { method, headers, body: body as BodyInit, redirect, signal };
  // Only the type that `Request` writes has the boundary.
  if (body instanceof FormData) {
    const { "content-type": _, ...others } = headers;
    init.headers = others;
  }
  const response = await send(url, init);
  if (response instanceof Error) {
    // `fetch` rejects alike for a request that cannot be made. That is a defect, which this throws.
    const request = new Request(url, init);
    return broken(outgoing, response, !neverConnected(response, request));
  }
  if (response.type === "error") return broken(outgoing, "the connection failed", true);

  const received = Object.fromEntries(response.headers);
  // Cookies cannot be joined with commas: https://www.rfc-editor.org/rfc/rfc9110#section-5.3
  if ("set-cookie" in received) received["set-cookie"] = response.headers.getSetCookie().join("\n");
  let bytes;
  try {
    const bounded = response.type === "basic" && lengthIn(received) <= maxBytes;
    bytes = await (bounded ? response.bytes() : readUpTo(maxBytes, response, signal));
  } catch (error) {
    return broken(outgoing, error, true);
  }
  if (bytes === undefined) {
    const message = `Cannot ${target(outgoing)}: the response is larger than ${maxBytes} bytes`;
    return err({ tag: "HttpTooLarge", message, maxBytes });
  }
  const incoming = {
    status: response.status,
    url: response.url || url,
    headers: received,
    body: textOrBytes(bytes),
  };
  return ok("retry-after" in received ? { ...incoming, ...retryAfter(received) } : incoming);
}

function broken(outgoing: Outgoing, error: unknown, sent: boolean): Result<never, Trouble> {
  const cause = causeOf(error).replace(/ for (url )?\(?http\S+/g, "");
  const uncertain = sent && !SAFE.includes(outgoing.method);
  return err({ tag: "HttpNetwork", message: `Cannot ${target(outgoing)}: ${cause}`, uncertain });
}

/**
 * The size that the connection holds a fetched body to, or else NaN. A body of such a size is read
 * in one call, which costs half as much as a stream. https://www.rfc-editor.org/rfc/rfc9112#section-6.3
 */
function lengthIn(headers: Record<string, string>): number {
  const recoded = "transfer-encoding" in headers || "content-encoding" in headers;
  return recoded ? NaN : Number(headers["content-length"]);
}

/** The body, or undefined as soon as it proves larger than `maxBytes`. */
async function readUpTo(
  maxBytes: number,
  { body }: Response,
  signal: AbortSignal,
): Promise<Uint8Array | undefined> {
  if (body === null) return new Uint8Array();
  const reader = body.getReader();
  // A stream that has broken refuses to be cancelled, and holds nothing.
  const stop = () => void reader.cancel(signal.reason).catch(() => {});
  signal.addEventListener("abort", stop);
  try {
    const chunks: Uint8Array[] = [];
    for (let size = 0; size <= maxBytes && !signal.aborted;) {
      const { done, value } = await reader.read();
      signal.throwIfAborted();
      if (done) return concat(chunks);
      chunks.push(value);
      size += value.length;
    }
    stop();
    signal.throwIfAborted();
    return undefined;
  } finally {
    signal.removeEventListener("abort", stop);
  }
}

/** A decoder that throws takes five times as long, so bytes that may not be UTF-8 are judged later. */
function textOrBytes(bytes: Uint8Array): string | Uint8Array {
  const text = UTF8.decode(bytes);
  return text.includes("\ufffd") ? bytes : text;
}

function causeOf(error: unknown): string {
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  return cause instanceof Error ? cause.message : String(cause);
}

/**
 * Whether the name, the connection or TLS failed, so that nothing was sent. Deno says so only in its
 * message. If that names another URL, the request was answered with a redirect.
 */
function neverConnected(error: Error, { url }: Request): boolean {
  return causeOf(error).includes(`(${url}): client error (Connect)`);
}

/** Seconds, or a date on the server's clock: https://www.rfc-editor.org/rfc/rfc9110#section-10.2.3 */
function retryAfter(headers: Record<string, string>): { retryAfterMs: number } | undefined {
  const value = headers["retry-after"];
  const ms = /^\d+(?:\.\d+)?$/.test(value)
    ? Number(value) * 1000
    : httpDate(value) - (httpDate(headers.date ?? "") || Date.now());
  return Number.isFinite(ms) ? { retryAfterMs: Math.max(0, ms) } : undefined;
}

/** All three forms start with the day's name and are in GMT, which one of them does not say. */
function httpDate(text: string): number {
  return /^[A-Z][a-z]+,? /.test(text) ? Date.parse(text.replace(/(?<=:\d\d \d{4})$/, " GMT")) : NaN;
}
