/**
 * Replies in the store. Version 1 is a line of JSON with the status and the headers, then the body,
 * encrypted with AES-256-GCM after its nonce, in base64, and cut into parts that fit a store's values.
 */
import { type Async, type Exception, fn, type Program, Secret } from "../../runtime/mod.ts";
import { Bytes, concat, encodable, nodeCrypto } from "../../runtime/support.ts";
import { computation, type Sent, verbatim } from "../../server/hooks.ts";
import type { Reply } from "../../server/mod.ts";
import { longerThan } from "../../storage/store/format.ts";
import { Store, type StoreUnavailable } from "../../storage/store/mod.ts";
import type { Place } from "./places.ts";

export type Stored<A> = Program<A, Store | Async | Exception<StoreUnavailable>>;

const LARGEST_BODY = 512 * 1024;
const PART_LENGTH = 60_000;
const NONCE_BYTES = 12;

const encoder = new TextEncoder();

const partKey = (owner: string, { id }: Place, index: number) =>
  `idempotent-reply:${id}:${owner}:${index}`;

/** Yields the number of parts, which is 0 for a reply that cannot be kept. */
export const saveReply: (
  sent: Sent,
  place: Place,
  owner: string,
  ttlMs: number,
) => Stored<number> = fn(
  function* ({ response, whole, streamed }: Sent, place: Place, owner: string, ttlMs: number) {
    if (response === undefined || streamed) return 0;
    const text = typeof whole?.body === "string" ? whole.body : undefined;
    // To read a body back from its `Response` costs more than all the rest.
    const sealed = yield* computation(() =>
      text === undefined
        ? wholeBody(response.clone()).then((body) => body ? seal(response, body, place) : "")
        : seal(response, text, place)
    );
    const count = Math.ceil(sealed.length / PART_LENGTH);
    for (let index = 0; index < count; index++) {
      const part = sealed.slice(index * PART_LENGTH, (index + 1) * PART_LENGTH);
      yield* Store.set(partKey(owner, place, index), part, { ttlMs });
    }
    return count;
  },
);

/** Yields undefined if it was not kept, has been dropped, or was sealed with other credentials. */
export const loadReply: (place: Place, owner: string, count: number) => Stored<Reply | undefined> =
  fn(function* (place: Place, owner: string, count: number) {
    let sealed = "";
    for (let index = 0; index < count; index++) {
      sealed += (yield* Store.get<string>(partKey(owner, place, index))) ?? "";
    }
    const opened = yield* computation(() => open(sealed, place));
    if (opened === undefined) return undefined;
    const { status, headers, body } = opened;
    const bytes = body instanceof Secret ? encoder.encode(body.reveal()) : body;
    return verbatim(status, [...headers, ["idempotent-replayed", "true"]], bytes);
  });

function keyOf({ seal }: Place): Uint8Array<ArrayBuffer> {
  return Bytes.fromBase64(seal.reveal(), { alphabet: "base64url" });
}

function seal(response: Response, body: string | Uint8Array, place: Place): string {
  if (typeof body === "string" && longerThan(LARGEST_BODY, body)) return "";
  const head = JSON.stringify({ status: response.status, headers: [...response.headers] });
  const iv = crypto.getRandomValues(new Uint8Array(NONCE_BYTES));
  const cipher = nodeCrypto().createCipheriv("aes-256-gcm", keyOf(place), iv);
  const plain = typeof body === "string" ? [`${head}\n${body}`] : [`${head}\n`, body];
  const encrypted = plain.map((part) => cipher.update(part));
  return encodable(concat([iv, ...encrypted, cipher.final(), cipher.getAuthTag()])).toBase64();
}

interface Opened {
  readonly status: number;
  readonly headers: readonly [string, string][];
  /** Text may hold a token that a recording of the repeat would not know for one. */
  readonly body: Secret | Uint8Array<ArrayBuffer>;
}

async function open(sealed: string, place: Place): Promise<Opened | undefined> {
  const key = await crypto.subtle.importKey("raw", keyOf(place), "AES-GCM", false, ["decrypt"]);
  let plain: Uint8Array<ArrayBuffer>;
  try {
    const bytes = Bytes.fromBase64(sealed);
    const iv = bytes.subarray(0, NONCE_BYTES);
    const secret = bytes.subarray(NONCE_BYTES);
    plain = new Uint8Array(await crypto.subtle.decrypt({ name: "AES-GCM", iv }, key, secret));
  } catch {
    return undefined;
  }
  const end = plain.indexOf("\n".charCodeAt(0));
  const head = JSON.parse(new TextDecoder().decode(plain.subarray(0, end)));
  const body = plain.slice(end + 1);
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(body);
  return { ...head, body: text.includes("\ufffd") ? body : Secret.of(text) };
}

/** A `Response` does not say whether its body is whole. One that is ends before any timer fires. */
async function wholeBody({ body }: Response): Promise<Uint8Array | undefined> {
  if (body === null) return new Uint8Array();
  const reader = body.getReader();
  const late = Promise.withResolvers<undefined>();
  const timer = setTimeout(() => late.resolve(undefined));
  const chunks = [];
  try {
    for (let size = 0; size <= LARGEST_BODY;) {
      // A stream that breaks does so for the client too, and is reported there.
      const read = await Promise.race([reader.read().catch(() => undefined), late.promise]);
      if (read === undefined) break;
      if (read.done) return concat(chunks);
      chunks.push(read.value);
      size += read.value.length;
    }
  } finally {
    clearTimeout(timer);
    reader.cancel().catch(() => {});
  }
}
