/** Finds the parts of a multipart body (https://www.rfc-editor.org/rfc/rfc2046#section-5.1.1). */
import { concat } from "../../../runtime/support.ts";
import type { Parameterized } from "./media_type.ts";
import { Refusal } from "./refusal.ts";

type Bytes = Uint8Array<ArrayBuffer>;

const encoder = new TextEncoder();
const [CR, LF, DASH, SPACE, TAB] = encoder.encode("\r\n- \t");
const MOST_PADDING = 200;

export function malformed(cause: string): Refusal {
  return new Refusal(400, `the multipart form is malformed (${cause})`);
}

/** Bytes to search for, by Horspool's method: in a file it looks at one byte for each length of them. */
export class Needle {
  readonly length: number;
  readonly #bytes: Uint8Array;
  /** How far the search may move on, by the byte that it sees where the needle would end. */
  readonly #skips = new Uint8Array(256);

  constructor(text: string) {
    const bytes = this.#bytes = encoder.encode(text);
    this.length = bytes.length;
    this.#skips.fill(Math.min(bytes.length, 255));
    for (let at = 0; at < bytes.length - 1; at++) {
      this.#skips[bytes[at]] = Math.min(bytes.length - 1 - at, 255);
    }
  }

  /** Its first place in `bytes` at or after `from`, or -1. */
  findIn(bytes: Uint8Array, from: number): number {
    const { length } = this;
    const needle = this.#bytes;
    const skips = this.#skips;
    for (let at = from; at + length <= bytes.length; at += skips[bytes[at + length - 1]]) {
      let same = 0;
      while (same < length && bytes[at + same] === needle[same]) same++;
      if (same === length) return at;
    }
    return -1;
  }
}

/** Gets what lies between the boundaries: first the preamble, then each part. */
export interface PartSink {
  write(bytes: Bytes): void;
  /** Ends the preamble or a part. `last` says that no other follows. */
  boundary(last: boolean): void;
}

/** Takes a body in chunks of any size, and keeps no more of it than a boundary could take up. */
export class Splitter {
  readonly #opening: Needle;
  readonly #delimiter: Needle;
  readonly #sink: PartSink;
  /** The end of what came before, which may be the start of a boundary. */
  #kept: Bytes = new Uint8Array();
  #inPreamble = true;
  #closed = false;

  constructor(type: Parameterized, sink: PartSink) {
    const boundary = type.parameters.get("boundary");
    if (!boundary || boundary.length > 200) throw malformed("Content-Type has no usable boundary");
    this.#opening = new Needle(`--${boundary}`);
    this.#delimiter = new Needle(`\n--${boundary}`);
    this.#sink = sink;
  }

  push(chunk: Bytes): void {
    if (this.#closed) return;
    const bytes = this.#kept.length === 0 ? chunk : concat([this.#kept, chunk]);
    let start = 0;
    for (let from = 0; !this.#closed;) {
      // Whatever stands before the first boundary, it would be a loss to skip the first field too.
      const first = this.#inPreamble;
      const needle = first ? this.#opening : this.#delimiter;
      const at = needle.findIn(bytes, from);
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
      this.#sink.write(bytes.subarray(start, first ? at : at - 1));
      this.#sink.boundary(last);
      this.#inPreamble = false;
      this.#closed = last;
      start = from = end + 2;
    }
    if (this.#closed) return;
    const undecided = Math.max(start, bytes.length - (this.#delimiter.length + MOST_PADDING + 2));
    this.#sink.write(bytes.subarray(start, undecided));
    this.#kept = bytes.slice(undecided);
  }

  /** Throws unless the body was whole. */
  end(): void {
    if (this.#closed) return;
    const absent = this.#inPreamble ? "the boundary of Content-Type" : "the closing boundary";
    throw malformed(`${absent} is not in the body`);
  }
}
