/** The secrets found in one recording, and the stand-in that takes the place of each. */
import { escapeText } from "../../../server/html/escape.ts";
import { isSecretName } from "../../../schema/preview.ts";
import { toBinary } from "../format/encoded.ts";
import { isCardNumber } from "./names.ts";

/** A shorter secret is replaced only where it is a whole value. */
export const SHORTEST = 4;
/** A shorter secret is replaced only where it is a whole word. */
export const DISTINCT = 8;
/** A part of a token between dots is a secret of its own from this length. */
const SEGMENT = 16;
/** How many characters may be compared, so that no input can make the search take long. */
const MAX_WORK = 50_000_000;
const MAX_SECRETS = 5_000;

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const WORD = /[\p{L}\d]/u;
/** What `show_password` or `token_expires_at` holds. A stand-in would send a replay another way. */
const NO_SECRET =
  /^(?:true|false|on|off|null|undefined|\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+(?:Z|[+-][\d:]+)?)$/;

const encoder = new TextEncoder();

export class Secrets {
  readonly standIns = new Set<string>();
  /** The names of the secrets that have been replaced since this was last cleared. */
  readonly replaced = new Set<string>();
  readonly #names = new Map<string, string>();
  readonly #hidden = new Map<string, string>();
  /** The spellings to replace wherever they appear. */
  readonly #spread = new Map<string, string>();
  /** The lengths of those spellings, longest first, by their first characters. */
  readonly #lengths = new Map<number, number[]>();
  #count = 0;
  #work = 0;

  /** The stand-in for `secret`, the same each time. With `spread`, `scrub` replaces it too. */
  hide(secret: string, name: string, spread = true): string {
    if (secret === "" || this.standIns.has(secret) || NO_SECRET.test(secret)) return secret;
    const standIn = this.#hidden.get(secret) ?? this.#invent(secret, name);
    this.#hidden.set(secret, standIn);
    this.standIns.add(standIn);
    this.#names.set(standIn, name);
    this.replaced.add(name);
    if (!spread || this.#spread.has(secret)) return standIn;
    const binary = toBinary(encoder.encode(secret));
    const inUrl = [encodeURI, encodeURIComponent].map((escape) => escape(secret.toWellFormed()));
    const inSql = secret.replaceAll("'", "''");
    for (const spelling of [secret, binary, escapeText(secret), inSql, ...inUrl]) {
      this.alias(spelling, standIn);
    }
    return standIn;
  }

  /** The stand-in for the text of a `Secret`, however harmless that looks. */
  insist(secret: string, name: string): string {
    return NO_SECRET.test(secret) ? imitate(secret, 0) : this.hide(secret, name);
  }

  /** Counts characters looked at. A recording that cannot be redacted in time is not kept at all. */
  spend(work: number): void {
    if ((this.#work += work) <= MAX_WORK) return;
    throw new RangeError("it has too many secrets to redact, or too many escapes to search");
  }

  /** Has `scrub` replace one more spelling of something secret. */
  alias(spelling: string, standIn: string): void {
    this.#spread.set(spelling, standIn);
    this.standIns.add(standIn);
    if (spelling.length < SHORTEST) return;
    const start = startAt(spelling, 0);
    const lengths = this.#lengths.get(start) ?? [];
    if (lengths.includes(spelling.length)) return;
    this.#lengths.set(start, [...lengths, spelling.length].sort((a, b) => b - a));
  }

  /** Replaces each known secret in `text`, as it is written. */
  scrub(text: string): string {
    if (this.#spread.has(text)) return this.#replace(text);
    let [scrubbed, from] = ["", 0];
    for (let at = 0; at + SHORTEST <= text.length; at++) {
      const lengths = this.#lengths.get(startAt(text, at));
      const secret = lengths && this.#secretAt(text, at, lengths);
      if (secret === undefined) continue;
      scrubbed += text.slice(from, at) + this.#replace(secret);
      from = at + secret.length;
      at = from - 1;
    }
    return scrubbed + text.slice(from);
  }

  #replace(spelling: string): string {
    const standIn = this.#spread.get(spelling)!;
    this.replaced.add(this.#names.get(standIn) ?? "authorization");
    return standIn;
  }

  #secretAt(text: string, at: number, lengths: readonly number[]): string | undefined {
    for (const length of lengths) {
      this.spend(length + SEGMENT);
      const secret = text.slice(at, at + length);
      if (!this.#spread.has(secret)) continue;
      const after = text.slice(at + length, at + length + 2);
      if (length < DISTINCT && WORD.test(text.charAt(at - 1) + after.charAt(0))) continue;
      // Somebody's password is "password", and the field must keep its name.
      const isName = after === '":' || (after[0] === "=" && isSecretName(secret));
      if (!isName || length >= SEGMENT) return secret;
    }
  }

  #invent(secret: string, name: string): string {
    this.spend(MAX_WORK / MAX_SECRETS);
    const parts = secret.split(".", 9);
    if (parts.length === 1 || parts.length > 8 || parts.every((part) => part.length < SEGMENT)) {
      return imitate(secret, ++this.#count);
    }
    return parts.map((part) => part.length < SEGMENT ? imitate(part, 0) : this.hide(part, name))
      .join(".");
  }
}

/** The first characters at a place, as a small number that others may share. */
const startAt = (text: string, at: number) =>
  (text.charCodeAt(at) << 21 ^ text.charCodeAt(at + 1) << 14 ^ text.charCodeAt(at + 2) << 7 ^
    text.charCodeAt(at + 3)) & 0xfffffff;

/**
 * Text of the secret's length and kind, so that it passes and fails the same checks. It is spelled
 * alike in a URL, in JSON and in HTML.
 */
function imitate(secret: string, serial: number): string {
  const { length } = secret;
  const digits = (count: number) => count < 1 ? "" : `${serial}`.padStart(count, "0").slice(-count);
  if (length === 0) return "";
  if (UUID.test(secret)) return `00000000-0000-${secret[14]}000-8000-${digits(12)}`;
  if (/^\d[\d \xa0-]*$/.test(secret)) {
    const own = secret.replace(/\D/g, "");
    const spaced = (all: string, at = 0) => secret.replace(/\d/g, () => all[at++]);
    if (!isCardNumber(own)) return spaced("9" + digits(own.length - 1));
    // Apps store and show the last four digits, which a receipt has too.
    const each = [..."0123456789"].map((n) => own[0] + digits(own.length - 6) + n + own.slice(-4));
    return spaced(each.find(isCardNumber)!);
  }
  if (length >= SEGMENT && /^[\da-f]+$/i.test(secret)) return digits(length);
  const tail = /[^\w+/=.-]/.test(secret) ? "*" : /[_-]/.test(secret) ? "-" : "";
  // A secret with no digit must fail a rule that asks for one.
  const mark = `${serial}`.replace(/\d/g, (n) => /\d/.test(secret) ? n : "jabcdefghi"[+n]);
  const room = length - tail.length;
  const word = "redacted".slice(0, Math.max(0, room - mark.length)) + mark;
  const cased = !/[A-Z]/.test(secret)
    ? word.padEnd(room, "x")
    : /[a-z]/.test(secret)
    ? word[0].toUpperCase() + word.slice(1).padEnd(room - 1, "x")
    : word.toUpperCase().padEnd(room, "X");
  return (cased + tail).slice(0, length);
}
