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
export type Transport = (request: Request) => Promise<Response | Error>;

/** https://www.rfc-editor.org/rfc/rfc9110#section-9.2.1 */
const SAFE = ["GET", "HEAD", "OPTIONS"];

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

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
  const cannot = (cause: string) => `Cannot ${target(outgoing)}: ${cause}`;
  const broken = (error: unknown, sent: boolean) => {
    const message = cannot(causeOf(error).replace(/ for (url )?\(?http\S+/g, ""));
    return err({ tag: "HttpNetwork", message, uncertain: sent && !SAFE.includes(method) });
  };
  // `fetch` would also read a `file:` URL.
  if (!/^https?:$/.test(URL.parse(url)?.protocol ?? "")) {
    return broken("it is not an absolute http: or https: URL", false);
  }
  const sentHeaders = new Headers(headers);
  // Only the type that `Request` writes has the boundary.
  if (body instanceof FormData) sentHeaders.delete("content-type");
  const request = new Request(url, {
    method,
    headers: sentHeaders,
    body: body as BodyInit,
    redirect,
    signal,
  });
  const response = await send(request);
  if (response instanceof Error) return broken(response, !neverConnected(response, request));
  if (response.type === "error") return broken("the connection failed", true);

  const chunks: Uint8Array[] = [];
  let size = 0;
  const collect = new WritableStream<Uint8Array>({
    write(chunk) {
      if ((size += chunk.length) > maxBytes) throw new RangeError("The response is too large");
      chunks.push(chunk);
    },
  });
  try {
    await response.body?.pipeTo(collect, { signal });
  } catch (error) {
    if (size <= maxBytes) return broken(error, true);
    const message = cannot(`the response is larger than ${maxBytes} bytes`);
    return err({ tag: "HttpTooLarge", message, maxBytes });
  }
  const bytes = concat(chunks);
  const received = Object.fromEntries(response.headers);
  // Cookies cannot be joined with commas: https://www.rfc-editor.org/rfc/rfc9110#section-5.3
  if ("set-cookie" in received) received["set-cookie"] = response.headers.getSetCookie().join("\n");
  const head = {
    status: response.status,
    url: response.url || url,
    headers: received,
    ...retryAfter(received),
  };
  try {
    return ok({ ...head, body: UTF8.decode(bytes) });
  } catch {
    return ok({ ...head, body: bytes });
  }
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
  const value = headers["retry-after"] ?? "";
  const ms = /^\d+(?:\.\d+)?$/.test(value)
    ? Number(value) * 1000
    : httpDate(value) - (httpDate(headers.date ?? "") || Date.now());
  return Number.isFinite(ms) ? { retryAfterMs: Math.max(0, ms) } : undefined;
}

/** All three forms start with the day's name and are in GMT, which one of them does not say. */
function httpDate(text: string): number {
  return /^[A-Z][a-z]+,? /.test(text) ? Date.parse(text.replace(/(?<=:\d\d \d{4})$/, " GMT")) : NaN;
}
