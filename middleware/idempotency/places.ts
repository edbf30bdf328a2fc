/**
 * From a request to where its record is kept. The store gets only digests that need the key, so its
 * reader can neither open a reply nor test guesses at a body. It all runs inside `computation`, and
 * what must stay private is a `Secret`, so a recording has none of it and still replays.
 */
import { digest } from "../../runtime/support.ts";
import { Secret } from "../../runtime/mod.ts";
import type { Peeked } from "../../server/hooks.ts";
import type { Context } from "../../server/mod.ts";
import { type Caller, KEY } from "./caller.ts";

export interface Place {
  /** The same for every request with this key from this caller. */
  readonly id: string;
  /** Tells a repeat from another request with the same key. */
  readonly fingerprint: string;
  /** What the reply is encrypted with. */
  readonly seal: Secret;
}

export interface Keyed {
  readonly key: Secret;
  /** A digest of the method, the address and the body. */
  readonly request: Secret;
  /** Names this run of the request. */
  readonly owner: string;
  readonly place: Place;
  /** Where its record is if it was first sent before the visitor's session began or ended. */
  readonly earlier: Place | undefined;
}

/** 128 bits in base64. A shorter key may be guessed, or be chosen by two clients. */
const RANDOM_LENGTH = 22;
const SLICE_BYTES = 1024 * 1024;

/** https://www.rfc-editor.org/rfc/rfc9651#section-3.3.3, or the same without its quotes. */
function unquote(given: string): string | undefined {
  const quoted = /^"((?:[^"\\]|\\["\\])*)"$/.exec(given)?.[1].replace(/\\(.)/g, "$1");
  // Two headers arrive as one, with a comma between them.
  if (quoted === undefined && /[",]/.test(given)) return undefined;
  const key = quoted ?? given;
  return /^[\x20-\x7e]{1,255}$/.test(key) ? key : undefined;
}

export async function describe(
  context: Context,
  caller: Caller,
  body: Peeked,
  nameOf: (who: never) => unknown,
): Promise<Keyed | "none" | "malformed"> {
  const field = "fields" in body ? body.fields.find(([name]) => name === KEY)?.[1] : undefined;
  const given = context.headers.get(KEY) ?? (field || undefined);
  if (given === undefined) return "none";
  const key = typeof given === "string" ? unquote(given) : undefined;
  if (key === undefined) return "malformed";

  const { method, url } = context;
  const contents = "bytes" in body ? digest(body.bytes) : await contentsOf(body.fields);
  const request = digest(JSON.stringify([method, url.pathname, url.search, contents]));
  const known = { key: Secret.of(key), request: Secret.of(request), owner: crypto.randomUUID() };
  const { identity, session } = caller;
  const isRandom = key.length >= RANDOM_LENGTH;
  const authorization = context.headers.get("authorization");
  if (identity !== undefined) {
    // A name is no secret, so a key that can be guessed seals nothing without the credentials.
    const credentials = isRandom ? undefined : authorization ?? session?.id;
    const place = placeOf(context, known, ["identity", nameOf(identity.who as never)], credentials);
    return { ...known, place, earlier: undefined };
  }
  const stranger = placeOf(context, known, ["stranger", authorization, isRandom || context.ip]);
  if (!session?.id) return { ...known, place: stranger, earlier: undefined };
  const visitor = inSession(context, known, session.id);
  if (!session.live) return { ...known, place: stranger, earlier: visitor };
  return { ...known, place: visitor, earlier: isRandom ? stranger : undefined };
}

type Known = Pick<Keyed, "key" | "request">;

export function inSession(context: Context, known: Known, id: string): Place {
  return placeOf(context, known, ["session", id, context.headers.get("authorization")]);
}

/** Each digest is of a JSON array, whose text is put together here from parts that are written once. */
function placeOf(context: Context, known: Known, who: unknown, credentials?: string): Place {
  const root = JSON.stringify([context.url.hostname, who, known.key.reveal()], bigintAsText);
  const asked = `${root},"${known.request.reveal()}"`;
  return {
    id: digest(`["id",${root}]`),
    fingerprint: digest(`["fingerprint",${asked}]`),
    seal: Secret.of(digest(`["seal",${asked},${JSON.stringify(credentials ?? null)}]`)),
  };
}

const bigintAsText = (_: string, part: unknown) => typeof part === "bigint" ? `${part}` : part;

/** A form counts by its fields, since a multipart boundary differs each time that it is sent. */
async function contentsOf(fields: Iterable<readonly [string, string | File]>): Promise<unknown> {
  const contents = [];
  for (const [name, value] of fields) {
    if (name === KEY) continue;
    if (typeof value === "string") contents.push([name, value]);
    else contents.push([name, value.name, value.type, await digestOfFile(value)]);
  }
  return contents;
}

/** A file may be larger than memory. */
async function digestOfFile(file: File): Promise<string[]> {
  const digests = [];
  for (let at = 0; at < file.size; at += SLICE_BYTES) {
    digests.push(digest(await file.slice(at, at + SLICE_BYTES).bytes()));
  }
  return digests;
}
