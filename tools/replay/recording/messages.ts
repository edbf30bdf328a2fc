/** A request and its response, as a recording has them. */
import type { Exit } from "../../../runtime/mod.ts";
import type { Exchange } from "../../../server/request/exchange.ts";
import type { Draft } from "../../../server/reply/reply.ts";
import { decodeBody } from "../format/decode.ts";
import { type Encoder, OVER_CAP } from "../format/encode.ts";
import { encodeContent, type Encoded, type Fields, unkept } from "../format/encoded.ts";
import type { Message, WholeRecording } from "../format/stored.ts";

/** `whole` is the body where that was read, but is too large for the message. */
export function requestMessage(
  exchange: Exchange,
  maxBytes: number,
): { message: Message; whole: Encoded } {
  const headers = new Headers(exchange.headers);
  const reader = exchange.body;
  const bytes = reader.received;
  if (bytes === undefined) {
    const none = /^(?:GET|HEAD)$/.test(exchange.method) || headers.get("content-length") === "0";
    const body = none ? null : unkept("a body that was not read to its end");
    return { message: { headers: [...headers], body }, whole: null };
  }
  let whole = encodeContent(bytes);
  // Secrets can be found only in UTF-8. A form's charset is that of its escapes, and must stay.
  const type = headers.get("content-type") ?? "";
  if (!/^\s*(?:multipart|application\/x-www-form)/i.test(type)) {
    const text = attempt(() => reader.toText(bytes));
    if (text !== undefined && text !== whole && `\ufeff${text}` !== whole) {
      whole = text;
      if (type) headers.set("content-type", type.replace(/charset=[^;]*/i, "charset=utf-8"));
    }
  }
  const body = bytes.length > maxBytes ? unkept(OVER_CAP) : whole;
  return { message: { headers: [...headers], body }, whole: body === whole ? null : whole };
}

function attempt(read: () => string): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** A body that is not at hand is read from a clone, and is there once `bodies` has settled. */
export function responseMessage(
  response: Response,
  reply: Draft | undefined,
  streamed: boolean,
  bodies: Encoder,
): Message {
  const message = { headers: [...response.headers], body: null as Encoded };
  const whole = reply?.status === response.status && reply.extras.source === undefined
    ? reply.body
    : undefined;
  if (streamed) message.body = unkept("a stream");
  else if (response.headers.has("content-encoding")) message.body = unkept("a compressed body");
  else if (typeof whole === "string" || whole instanceof Uint8Array) {
    message.body = bodies.content(whole);
  } else if (whole !== null) {
    const { body } = response.clone();
    if (body !== null) bodies.read(body, message as Fields);
  }
  return message;
}

/** A job that was cancelled is handed back to its queue, as a request is left by its client. */
export function responseOfJob({ tag }: Exit): Response {
  return new Response(null, { status: tag === "Success" ? 200 : tag === "Cancelled" ? 499 : 500 });
}

/** The request again. `onUnkept` is called if its body is missing and something reads it. */
export function toRequest(
  { method, url, headers: fields, body: encoded }: WholeRecording["request"],
  onUnkept: (what: string) => void,
): Request {
  try {
    const headers = new Headers(fields);
    const body = decodeBody(encoded, onUnkept);
    if (body instanceof Uint8Array) {
      if (body.length === 0) return new Request(url, { method, headers });
      // A stand-in may have another number of bytes than its secret.
      if (headers.has("content-length")) headers.set("content-length", `${body.length}`);
    }
    return new Request(url, { method, headers, body });
  } catch (cause) {
    throw new TypeError(`Cannot replay the request: ${(cause as Error).message}`, { cause });
  }
}
