/**
 * Replies in the store. Version 1 is a line of JSON with the status and the headers, then the body,
 * encrypted with AES-256-GCM after its nonce, in base64, and cut into parts that fit a store's values.
 */
import { type Async, type Exception, fn, type Program, Secret } from "../../runtime/mod.ts";
import { Bytes, concat, digest, encodable, nodeCrypto } from "../../runtime/support.ts";
import { computation, headOf, type Sent, verbatim } from "../../server/hooks.ts";
import type { Reply } from "../../server/mod.ts";
import { longerThan, Unwritten } from "../../storage/store/format.ts";
import { Store, type StoreUnavailable } from "../../storage/store/mod.ts";

export type Stored<A> = Program<A, Store | Async | Exception<StoreUnavailable>>;

const LARGEST_BODY = 512 * 1024;
const PART_LENGTH = 60_000;
const NONCE_BYTES = 12;

const encoder = new TextEncoder();

/** The responses that have been given a header since they were made. */
export const amended: WeakSet<Response> = new WeakSet();

const partKey = (owner: string, index: number) => `idempotent-reply:${owner}:${index}`;

/** One that cannot be kept is saved as "". In a store that `isPrivate`, text is sealed when it is read. */
export function saveReply(
  { response, whole, streamed }: Sent,
  secret: Secret,
  owner: string,
  ttlMs: number,
  isPrivate: boolean,
): Stored<void> {
  const body = whole && (whole.body ?? "");
  const isText = typeof body === "string";
  if (response === undefined || streamed || isText && longerThan(LARGEST_BODY, body)) {
    return saveParts(() => "", owner, ttlMs);
  }
  if (!isText) {
    const read = async () => seal(response, await wholeBody(response.clone()), secret);
    return saveParts(read, owner, ttlMs);
  }
  if (!isPrivate || amended.has(response)) {
    return saveParts(() => seal(response, encoder.encode(body), secret), owner, ttlMs);
  }
  const { status, type, headers } = whole!;
  const unsealed = { status, type, headers, body, secret, toJSON: sealLater };
  const length = headers.reduce((sum, each) => sum + each.length, body.length);
  return Store.set(partKey(owner, 0), new Unwritten(unsealed, length), { ttlMs });
}

/** It is no closure, which would keep the whole request for as long as the store keeps it. */
function sealLater(this: Parameters<typeof headOf>[0] & { body: string; secret: Secret }): string {
  return seal(headOf(this), encoder.encode(this.body), this.secret);
}

/** The first part goes last, so a reply that is there is whole. */
const saveParts = fn(
  function* (make: () => string | Promise<string>, owner: string, ttlMs: number) {
    const sealed = yield* computation(make);
    for (let index = Math.floor(sealed.length / PART_LENGTH); index >= 0; index--) {
      const part = sealed.slice(index * PART_LENGTH, (index + 1) * PART_LENGTH);
      yield* Store.set(partKey(owner, index), part, { ttlMs });
    }
  },
);

/** Yields "lost" if it was not kept, lacks a part, or was sealed with other credentials. */
export const loadReply: (secret: Secret, owner: string) => Stored<Reply | "lost" | undefined> = fn(
  function* (secret: Secret, owner: string) {
    let part = yield* Store.get<string>(partKey(owner, 0));
    if (part === undefined) return undefined;
    let sealed = part;
    for (let index = 1; part.length === PART_LENGTH; index++) {
      part = (yield* Store.get<string>(partKey(owner, index))) ?? "";
      sealed += part;
    }
    const opened = yield* computation(() => open(sealed, secret));
    if (opened === undefined) return "lost";
    const { status, headers, body } = opened;
    const bytes = body instanceof Secret ? encoder.encode(body.reveal()) : body;
    return verbatim(status, [...headers, ["idempotent-replayed", "true"]], bytes);
  },
);

function keyOf(secret: Secret): Uint8Array<ArrayBuffer> {
  return Bytes.fromBase64(digest(secret.reveal()), { alphabet: "base64url" });
}

function seal({ status, headers }: Response, body: Uint8Array | undefined, secret: Secret): string {
  if (body === undefined) return "";
  const head = encoder.encode(`${JSON.stringify({ status, headers: [...headers] })}\n`);
  const iv = crypto.getRandomValues(new Uint8Array(NONCE_BYTES));
  const cipher = nodeCrypto().createCipheriv("aes-256-gcm", keyOf(secret), iv);
  const encrypted = cipher.update(concat([head, body]));
  return encodable(concat([iv, encrypted, cipher.final(), cipher.getAuthTag()])).toBase64();
}

interface Opened {
  readonly status: number;
  readonly headers: readonly [string, string][];
  /** Text may hold a token that a recording of the repeat would not know for one. */
  readonly body: Secret | Uint8Array<ArrayBuffer>;
}

async function open(sealed: string, secret: Secret): Promise<Opened | undefined> {
  const key = await crypto.subtle.importKey("raw", keyOf(secret), "AES-GCM", false, ["decrypt"]);
  let plain: Uint8Array<ArrayBuffer>;
  try {
    const bytes = Bytes.fromBase64(sealed);
    const iv = bytes.subarray(0, NONCE_BYTES);
    const encrypted = bytes.subarray(NONCE_BYTES);
    plain = new Uint8Array(await crypto.subtle.decrypt({ name: "AES-GCM", iv }, key, encrypted));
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
