/**
 * From a request to where its record is kept. The store gets only digests that need the key, so its
 * reader can neither open a reply nor test guesses at a body. It all runs inside `computation`, and
 * what must stay private is a `Secret`, so a recording has none of it and still replays.
 */
import { Secret } from "../../runtime/mod.ts";
import { digest, encodable, nodeCrypto } from "../../runtime/support.ts";
import { type Peeked, targetOf } from "../../server/hooks.ts";
import type { Context } from "../../server/mod.ts";
import { type Caller, KEY } from "./caller.ts";

export interface Place {
  /** The same for every request with this key from this caller. */
  readonly id: string;
  /** Tells a repeat from another request with the same key. */
  readonly fingerprint: string;
  /** What the reply's encryption key is made from. */
  readonly seal: Secret;
}

interface Known {
  readonly host: string;
  readonly key: Secret;
  /** The method, the address and the body, or a digest in place of what is long. */
  readonly request: Secret;
}

export interface Keyed {
  readonly known: Known;
  readonly place: Place;
  /** Where its record is if it was first sent before the visitor's session began or ended. */
  readonly earlier: Place | undefined;
}

/** 128 bits in base64. A shorter key may be guessed, or be chosen by two clients. */
const RANDOM_LENGTH = 22;
/** To start a digest costs more than to feed it this much, so what is shorter goes into the next. */
const SHORT = 512;
const SLICE_BYTES = 1024 * 1024;

/** https://www.rfc-editor.org/rfc/rfc9651#section-3.3.3, or the same without its quotes. */
function unquote(given: string): string | undefined {
  // No quote, and no comma, since two headers arrive as one with a comma between them.
  if (/^[\x20\x21\x23-\x2b\x2d-\x7e]{1,255}$/.test(given)) return given;
  const key = /^"((?:[^"\\]|\\["\\])*)"$/.exec(given)?.[1].replace(/\\(.)/g, "$1") ?? "";
  return /^[\x20-\x7e]{1,255}$/.test(key) ? key : undefined;
}

type NameOf = (who: never) => unknown;
type Described = Keyed | "none" | "malformed";

/** It gives a promise only if the body, or a file in it, has still to be read. */
export function describe(
  context: Context,
  caller: Caller,
  body: Peeked | Promise<Peeked>,
  nameOf: NameOf,
): Described | Promise<Described> {
  if (body instanceof Promise) return body.then((read) => describe(context, caller, read, nameOf));
  const field = "fields" in body ? body.fields.find(([name]) => name === KEY)?.[1] : undefined;
  const given = caller.header ?? (field || undefined);
  if (given === undefined) return "none";
  const key = typeof given === "string" ? unquote(given) : undefined;
  if (key === undefined) return "malformed";

  const locate = (contents: string) =>
    keyedBy(context, caller, knownOf(context, key, contents), nameOf);
  if ("bytes" in body) {
    const { bytes } = body;
    return locate(bytes.length > SHORT ? `#${digest(bytes)}` : encodable(bytes).toBase64());
  }
  // A form counts by its fields, since a multipart boundary differs each time that it is sent.
  const fields = body.fields.filter(([name]) => name !== KEY);
  const isText = fields.every(([_, value]) => typeof value === "string");
  return isText ? locate(JSON.stringify(fields)) : withFileDigests(fields).then(locate);
}

function knownOf(context: Context, key: string, contents: string): Known {
  const { origin, outerPath, search } = targetOf(context);
  const asked = `${context.method} ${outerPath}?${search}\n${contents}`;
  const request = asked.length > 2 * SHORT ? digest(asked) : asked;
  return { host: hostOf(origin), key: Secret.of(key), request: Secret.of(request) };
}

function keyedBy(context: Context, caller: Caller, known: Known, nameOf: NameOf): Keyed {
  const { identity, session } = caller;
  const isRandom = known.key.reveal().length >= RANDOM_LENGTH;
  const authorization = context.headers.get("authorization");
  if (identity !== undefined) {
    // A name is no secret, so a key that can be guessed seals nothing without the credentials.
    const credentials = isRandom ? undefined : authorization ?? session?.id;
    const name = JSON.stringify(nameOf(identity.who as never), bigintAsText);
    const place = placeOf(known, `identity ${name}`, credentials);
    return { known, place, earlier: undefined };
  }
  const stranger = placeOf(known, `stranger ${isRandom || context.ip} ${authorization}`);
  if (!session?.id) return { known, place: stranger, earlier: undefined };
  const visitor = inSession(context, known, session.id);
  if (!session.live) return { known, place: stranger, earlier: visitor };
  return { known, place: visitor, earlier: isRandom ? stranger : undefined };
}

let latest = { origin: "", host: "" };

/** Without the scheme and the port, which may differ between instances. */
function hostOf(origin: string): string {
  if (origin !== latest.origin) latest = { origin, host: new URL(origin).hostname };
  return latest.host;
}

export function inSession(context: Context, known: Known, id: string): Place {
  return placeOf(known, `session ${JSON.stringify([id, context.headers.get("authorization")])}`);
}

/** Its parts are told apart by line breaks, which no header, and no JSON, has. */
function placeOf(known: Known, who: string, credentials?: string): Place {
  const root = `${known.host} ${known.key.reveal()}\n${who}`;
  // One digest gives the fingerprint and the secret, since its start tells nothing of the rest.
  const both = inHex(`${root}\n\n${known.request.reveal()}`);
  return {
    id: inHex(root).slice(0, 40),
    fingerprint: both.slice(0, 16),
    seal: Secret.of(both.slice(16) + (credentials ? inHex(credentials) : "")),
  };
}

/** It takes a third less time than `digest`. */
const inHex = (text: string) => nodeCrypto().hash("sha256", text, "hex");

const bigintAsText = (_: string, part: unknown) => typeof part === "bigint" ? `${part}` : part;

async function withFileDigests(fields: readonly (readonly [string, string | File])[]) {
  const contents = [];
  for (const [name, value] of fields) {
    if (typeof value === "string") contents.push([name, value]);
    else contents.push([name, value.name, value.type, await digestOfFile(value)]);
  }
  return JSON.stringify(contents);
}

/** A file may be larger than memory. */
async function digestOfFile(file: File): Promise<string[]> {
  const digests = [];
  for (let at = 0; at < file.size; at += SLICE_BYTES) {
    digests.push(digest(await file.slice(at, at + SLICE_BYTES).bytes()));
  }
  return digests;
}
