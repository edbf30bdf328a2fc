/** Finds the parts of a multipart body (https://www.rfc-editor.org/rfc/rfc2046#section-5.1.1). */
import type { Parameterized } from "./media_type.ts";
import { Refusal } from "./refusal.ts";

type Bytes = Uint8Array<ArrayBuffer>;

const encoder = new TextEncoder();
const [CR, LF, DASH, SPACE, TAB] = encoder.encode("\r\n- \t");
const MOST_PADDING = 200;

export function malformed(cause: string): Refusal {
  return new Refusal(400, `the multipart form is malformed (${cause})`);
}

export function find(bytes: Uint8Array, needle: Uint8Array, from: number): number {
  for (let at = bytes.indexOf(needle[0], from); at >= 0; at = bytes.indexOf(needle[0], at + 1)) {
    let length = 1;
    while (length < needle.length && bytes[at + length] === needle[length]) length++;
    if (length === needle.length) return at;
  }
  return -1;
}

/** Where a part lies in the body. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Takes a body in chunks of any size, and keeps no more of it than a boundary could take up. */
export class Splitter {
  readonly #delimiter: Uint8Array;
  readonly #maxParts: number;
  readonly #spans: Span[] = [];
  /** The end of what came before, which may be the start of a boundary. */
  #kept: Bytes = new Uint8Array();
  #received = 0;
  #start = 0;
  #closed = false;

  constructor(type: Parameterized, maxParts: number) {
    const boundary = type.parameters.get("boundary");
    if (!boundary || boundary.length > 200) throw malformed("Content-Type has no usable boundary");
    this.#delimiter = encoder.encode(`\n--${boundary}`);
    this.#maxParts = maxParts;
  }

  push(chunk: Bytes): void {
    if (this.#closed) return;
    const bytes = this.#kept.length === 0 ? chunk : joined(this.#kept, chunk);
    const origin = this.#received - this.#kept.length;
    this.#received += chunk.length;
    for (let from = Math.max(0, this.#start - origin); !this.#closed;) {
      // Whatever stands before the first boundary, it would be a loss to skip the first field too.
      const first = this.#spans.length === 0;
      const needle = first ? this.#delimiter.subarray(1) : this.#delimiter;
      const at = find(bytes, needle, from);
      if (at < 0) break;
      from = at + 1;
      let end = at + needle.length;
      const last = bytes[end] === DASH && bytes[end + 1] === DASH;
      for (const limit = end + MOST_PADDING; end < limit; end++) {
        if (bytes[end] !== SPACE && bytes[end] !== TAB) break;
      }
      const opens = bytes[end] === CR && bytes[end + 1] === LF;
      if (bytes[end] === LF || (last || opens) && !first && bytes[at - 1] !== CR) {
        throw malformed("its lines must end in CRLF, not LF");
      }
      if (first && bytes[end] === CR && !opens && end + 1 < bytes.length) {
        throw malformed("its lines must end in CRLF, not CR");
      }
      if (!last && !opens) continue;
      this.#spans.push({ start: this.#start, end: origin + at - (first ? 0 : 1) });
      if (!last && this.#spans.length > this.#maxParts) {
        throw new Refusal(413, `the form has more than ${this.#maxParts} fields`);
      }
      this.#closed = last;
      from = end + 2;
      this.#start = origin + from;
    }
    this.#kept = bytes.slice(-(this.#delimiter.length + MOST_PADDING + 2));
  }

  /** What came before the first boundary, and then each part. */
  end(): readonly Span[] {
    if (this.#closed) return this.#spans;
    if (this.#spans.length === 0 && this.#kept.includes(0)) {
      throw malformed("it has NUL bytes and no boundary: boundaries must be ASCII, not UTF-16");
    }
    const absent = this.#spans.length === 0
      ? "the boundary of Content-Type"
      : "the closing boundary";
    throw malformed(`${absent} is not in the body`);
  }
}

function joined(first: Bytes, second: Bytes): Bytes {
  const both = new Uint8Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}
