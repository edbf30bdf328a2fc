/** The secrets found in one recording, and the stand-in that takes the place of each. */
import { KnownSecrets } from "../../../runtime/support.ts";
import { isSecretName } from "../../../schema/preview.ts";
import { isCardNumber } from "./names.ts";

/** A part of a token between dots is a secret of its own from this length. */
const SEGMENT = 16;
/** How many characters may be compared, so that no input can make the search take long. */
const MAX_WORK = 50_000_000;
const MAX_SECRETS = 5_000;

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** What `show_password` or `token_expires_at` holds. A stand-in would send a replay another way. */
const NO_SECRET =
  /^(?:true|false|on|off|null|undefined|\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+(?:Z|[+-][\d:]+)?)$/;

export class Secrets extends KnownSecrets {
  /** The names of the secrets that have been replaced since this was last cleared. */
  readonly replaced = new Set<string>();
  readonly #names = new Map<string, string>();
  readonly #hidden = new Map<string, string>();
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
    if (spread) this.add(secret, standIn);
    return standIn;
  }

  /** The stand-in for the text of a `Secret`, however harmless that looks. */
  insist(secret: string, name: string): string {
    return NO_SECRET.test(secret) ? imitate(secret, 0) : this.hide(secret, name);
  }

  /** Counts characters looked at. A recording that cannot be redacted in time is not kept at all. */
  override spend(work: number): void {
    if ((this.#work += work) <= MAX_WORK) return;
    throw new RangeError("it has too many secrets to redact, or too many escapes to search");
  }

  protected override replace(spelling: string): string {
    const standIn = super.replace(spelling);
    this.replaced.add(this.#names.get(standIn) ?? "authorization");
    return standIn;
  }

  /** Somebody's password is "password", and the field must keep its name. */
  protected override spares(secret: string, after: string): boolean {
    const isName = after === '":' || (after[0] === "=" && isSecretName(secret));
    return isName && secret.length < SEGMENT;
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
