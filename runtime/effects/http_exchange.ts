/** The one operation behind `Http`: plain data in, plain data out, so that it can be recorded. */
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
}

export type Trouble =
  | { readonly tag: "HttpNetwork"; readonly message: string }
  | { readonly tag: "HttpTooLarge"; readonly message: string; readonly maxBytes: number };

/** Resolves to `Response.error()`, or to the cause, when there is no response. */
export type Transport = (request: Request) => Promise<Response | Error>;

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
  const broken = (error: unknown) => {
    const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
    const text = cause instanceof Error ? cause.message : String(cause);
    return err({
      tag: "HttpNetwork",
      message: cannot(text.replace(/ for (url )?\(?http\S+/g, "")),
    });
  };
  // `fetch` would also read a `file:` URL.
  if (!/^https?:$/.test(URL.parse(url)?.protocol ?? "")) {
    return broken("it is not an absolute http: or https: URL");
  }
  const response = await send(
    new Request(url, { method, headers, body: body as BodyInit, redirect, signal }),
  );
  if (response instanceof Error) return broken(response);
  if (response.type === "error") return broken("the connection failed");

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
    if (size <= maxBytes) return broken(error);
    const message = cannot(`the response is larger than ${maxBytes} bytes`);
    return err({ tag: "HttpTooLarge", message, maxBytes });
  }
  const bytes = new Uint8Array(size);
  chunks.reduce((offset, chunk) => (bytes.set(chunk, offset), offset + chunk.length), 0);
  const received = Object.fromEntries(response.headers);
  // Cookies cannot be joined with commas: https://www.rfc-editor.org/rfc/rfc9110#section-5.3
  if ("set-cookie" in received) received["set-cookie"] = response.headers.getSetCookie().join("\n");
  const head = { status: response.status, url: response.url || url, headers: received };
  try {
    return ok({ ...head, body: UTF8.decode(bytes) });
  } catch {
    return ok({ ...head, body: bytes });
  }
}
