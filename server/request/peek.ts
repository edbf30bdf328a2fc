/** Reading a body ahead of its route, without changing how the route can read it. */
import { control, type Fiber, type Untyped } from "../../runtime/kernel.ts";
import { concat } from "../../runtime/support.ts";
import { DEFAULT_LIMITS } from "./body/limits.ts";
import { MULTIPART, URL_ENCODED } from "./body/media_type.ts";
import { MultipartParser } from "./body/multipart.ts";
import { BodyReader, type Field } from "./body/reader.ts";
import { Refusal } from "./body/refusal.ts";
import type { Bytes, Upload } from "./body/upload.ts";
import type { Context } from "./context.ts";
import type { Exchange } from "./exchange.ts";

/** A form's fields, or else the bytes. */
export type Peeked = { readonly fields: readonly Field[] } | { readonly bytes: Bytes };

/** A route with no schema may stream a body of any size, so only this much of it is looked at. */
const MOST_BYTES = DEFAULT_LIMITS.bodyBytes;

export function hasForm(context: Context): boolean {
  const { value } = (context as Exchange).body.type;
  return value === URL_ENCODED || value === MULTIPART;
}

/**
 * Yields a function that gives the body. Where the route may never read it, that function does the
 * reading, so that a replay, which then has no body, can do without. It rejects with a `Refusal`.
 */
export function peek(
  exchange: Exchange,
  route: { readonly body?: unknown; readonly uploadDir?: string },
): Untyped {
  const { body } = exchange;
  if (route.body === undefined) return control((fiber) => () => peekAtStart(exchange, fiber));
  return body.receive(route.uploadDir, () => () => parse(exchange, body.received!, true), true);
}

async function peekAtStart(exchange: Exchange, fiber: Fiber): Promise<Peeked> {
  const { app, body, request, headers } = exchange;
  if (!body.started && request.bodyUsed) return { bytes: new Uint8Array() };
  // The route may read `request` itself, to which its limits do not apply.
  const unlimited = { ...body.limits, bodyBytes: Infinity };
  const reader = body.started
    ? body
    : new BodyReader({ app, request: request.clone(), headers }, unlimited);
  const upload = reader.readFor(fiber);
  const bytes = await startOf(upload).finally(() => reader === body || upload.abandon());
  return parse(exchange, bytes.subarray(0, MOST_BYTES), bytes.length <= MOST_BYTES);
}

/** The body, or a little over `MOST_BYTES` of it. */
async function startOf(upload: Upload): Promise<Bytes> {
  const chunks: Bytes[] = [];
  let size = 0;
  for await (const chunk of upload.stream(false, Infinity)) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MOST_BYTES) break;
  }
  return concat(chunks);
}

/** A form that cannot be parsed is left for the route to refuse. */
function parse(exchange: Exchange, bytes: Bytes, whole: boolean): Peeked {
  const { body } = exchange;
  try {
    if (whole && hasForm(exchange)) return { fields: body.allFields(bytes) };
    if (body.type.value !== MULTIPART) return { bytes };
    const parser = new MultipartParser(body.type, body.limits.fields);
    parser.push(bytes);
    return { fields: parser.fields };
  } catch (error) {
    if (error instanceof Refusal) return { bytes };
    throw error;
  }
}
