/** Secrets whose text is known, and what takes the place of each. The log and the recorder use it. */
import { escapeControls, toBinary } from "./encodings.ts";

/** A shorter secret is replaced only where it is a whole value. */
export const SHORTEST = 4;
/** A shorter secret is replaced only where it is a whole word. */
export const DISTINCT = 8;
/** Looking a piece of text up takes as long as comparing this many characters. */
const LOOKUP = 16;

const WORD = /[\p{L}\d]/u;
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

const encoder = new TextEncoder();

export class KnownSecrets {
  readonly standIns = new Set<string>();
  /** The length of the shortest spelling. No encoding makes one shorter. */
  shortest = Infinity;
  /** The spellings to replace wherever they appear. */
  readonly #spellings = new Map<string, string>();
  /** The lengths of those spellings, longest first, by their first characters. */
  readonly #lengths = new Map<number, number[]>();

  /** Has `scrub` replace `secret`, also as bytes, a URL, HTML, SQL or a printed value spell it. */
  add(secret: string, standIn: string): void {
    if (this.#spellings.has(secret)) return;
    const forms = [
      secret,
      toBinary(encoder.encode(secret)),
      encodeURI(secret.toWellFormed()),
      encodeURIComponent(secret.toWellFormed()),
      secret.replace(/[&<>"']/g, (special) => ENTITIES[special as keyof typeof ENTITIES]),
      secret.replaceAll("'", "''"),
    ];
    for (const form of new Set(forms)) {
      const quoted = [JSON.stringify(form), Deno.inspect(form, { strAbbreviateSize: Infinity })];
      const spellings = [form, escapeControls(form), ...quoted.map((each) => each.slice(1, -1))];
      for (const spelling of new Set(spellings)) this.alias(spelling, standIn);
    }
  }

  /** Has `scrub` replace one more spelling of something secret. */
  alias(spelling: string, standIn: string): void {
    this.#spellings.set(spelling, standIn);
    this.standIns.add(standIn);
    this.shortest = Math.min(this.shortest, spelling.length);
    if (spelling.length < SHORTEST) return;
    const start = startAt(spelling, 0);
    const lengths = this.#lengths.get(start) ?? [];
    if (lengths.includes(spelling.length)) return;
    this.#lengths.set(start, [...lengths, spelling.length].sort((a, b) => b - a));
  }

  /** Replaces each known spelling in `text`, as it is written. */
  scrub(text: string): string {
    if (text.length < this.shortest) return text;
    if (this.#spellings.has(text)) return this.replace(text);
    let [scrubbed, from] = ["", 0];
    for (let at = 0; at + SHORTEST <= text.length; at++) {
      const lengths = this.#lengths.get(startAt(text, at));
      const secret = lengths && this.#secretAt(text, at, lengths);
      if (secret === undefined) continue;
      scrubbed += text.slice(from, at) + this.replace(secret);
      from = at + secret.length;
      at = from - 1;
    }
    return scrubbed + text.slice(from);
  }

  /** Hears how many characters are looked at, and may throw to end the search. */
  spend(_work: number): void {}

  protected replace(spelling: string): string {
    return this.#spellings.get(spelling)!;
  }

  /** Whether to leave a secret as it is, given the two characters after it. */
  protected spares(_secret: string, _after: string): boolean {
    return false;
  }

  #secretAt(text: string, at: number, lengths: readonly number[]): string | undefined {
    for (const length of lengths) {
      this.spend(length + LOOKUP);
      const secret = text.slice(at, at + length);
      if (!this.#spellings.has(secret)) continue;
      const after = text.slice(at + length, at + length + 2);
      if (length < DISTINCT && WORD.test(text.charAt(at - 1) + after.charAt(0))) continue;
      if (!this.spares(secret, after)) return secret;
    }
  }
}

/** The first characters at a place, as a small number that others may share. */
const startAt = (text: string, at: number) =>
  (text.charCodeAt(at) << 21 ^ text.charCodeAt(at + 1) << 14 ^ text.charCodeAt(at + 2) << 7 ^
    text.charCodeAt(at + 3)) & 0xfffffff;
