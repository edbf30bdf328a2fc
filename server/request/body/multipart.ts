/**
 * Reads https://www.rfc-editor.org/rfc/rfc7578. `Response.formData()` cannot serve: it garbles a
 * part in another charset and has no limit on fields.
 */
import { concat } from "../../../runtime/support.ts";
import { preview } from "../../../schema/preview.ts";
import { asciiCompatible, decoderFor, decodeText } from "./charset.ts";
import { DEFAULT_LIMITS } from "./limits.ts";
import { type Parameterized, parseParameterized } from "./media_type.ts";
import { malformed, Needle, type PartSink, Splitter } from "./multipart_split.ts";
import { Refusal } from "./refusal.ts";
import type { Spool } from "./spool.ts";
import type { Bytes } from "./upload.ts";

const MAX_HEAD_BYTES = 8192;
/** How much text a form may have when its limit is meant for files on the disk. */
const MOST_TEXT_BYTES = DEFAULT_LIMITS.bodyBytes;
const BLANK_LINE = new Needle("\r\n\r\n");
const LINE_END = new Needle("\r\n");
const DISPOSITION = /content-disposition:/i;

/** What a part's headers say. */
interface Head {
  readonly name: string;
  readonly filename: string | undefined;
  readonly type: string;
}

/** Takes a form in chunks of any size. It holds on to no chunk of a file, which goes to a `Blob`. */
export class MultipartParser implements PartSink {
  readonly #splitter: Splitter;
  readonly #decoder: TextDecoder;
  readonly #maxFields: number;
  readonly #spool: Spool | undefined;
  readonly #fields: [string, string | File][] = [];
  #inPreamble = true;
  #head: Head | undefined;
  /** The start of a part until its headers are read, and after that the content of a text. */
  #chunks: Bytes[] = [];
  #size = 0;
  #blobs: Blob[] = [];
  #textBytes = 0;

  /** Files go to `spool`, or else stay in memory. */
  constructor(type: Parameterized, maxFields: number, spool?: Spool) {
    this.#splitter = new Splitter(type, this);
    this.#decoder = decoderFor(type.parameters.get("charset"));
    this.#maxFields = maxFields;
    this.#spool = spool;
  }

  push(chunk: Bytes): void {
    this.#splitter.push(chunk);
  }

  /** The fields that have ended so far. */
  get fields(): readonly [string, string | File][] {
    return this.#fields;
  }

  /** The fields in order. */
  end(): [string, string | File][] {
    this.#splitter.end();
    return this.#fields;
  }

  write(bytes: Bytes): void {
    if (bytes.length === 0) return;
    if (this.#head !== undefined) return this.#content(this.#head, bytes);
    if (this.#size >= MAX_HEAD_BYTES) return;
    this.#chunks.push(bytes);
    this.#size += bytes.length;
    if (this.#size >= MAX_HEAD_BYTES && !this.#inPreamble) this.#readHead();
  }

  boundary(last: boolean): void {
    if (this.#inPreamble) this.#endPreamble();
    else this.#fields.push(this.#field(this.#head ?? this.#readHead()));
    if (!last && this.#fields.length >= this.#maxFields) {
      throw new Refusal(413, `the form has more than ${this.#maxFields} fields`);
    }
    this.#head = undefined;
    this.#size = 0;
  }

  #endPreamble(): void {
    this.#inPreamble = false;
    const preamble = this.#takeChunks().subarray(0, MAX_HEAD_BYTES);
    if (DISPOSITION.test(String.fromCharCode(...preamble))) {
      throw malformed("a field comes before the first boundary");
    }
  }

  #readHead(): Head {
    const bytes = this.#takeChunks();
    const end = headEnd(bytes);
    const text = decodeText(
      bytes.subarray(0, end),
      asciiCompatible(this.#decoder),
      "a part's header",
    );
    const head = this.#head = parseHead(text);
    this.#content(head, bytes.subarray(end + BLANK_LINE.length));
    return head;
  }

  #content({ filename }: Head, bytes: Bytes): void {
    if (filename !== undefined) {
      this.#blobs.push(this.#spool?.append(bytes) ?? new Blob([bytes]));
      return;
    }
    this.#chunks.push(bytes);
    this.#textBytes += bytes.length;
    if (this.#spool === undefined || this.#textBytes <= MOST_TEXT_BYTES) return;
    throw new Refusal(
      413,
      `the fields that are not files are larger than ${MOST_TEXT_BYTES} bytes`,
    );
  }

  #field({ name, filename, type }: Head): [string, string | File] {
    if (filename !== undefined) return [name, new File(this.#blobs.splice(0), filename, { type })];
    const charset = parseParameterized(type).parameters.get("charset");
    const decoder = charset === undefined ? this.#decoder : decoderFor(charset);
    return [name, decodeText(this.#takeChunks(), decoder, `the field ${preview(name)}`)];
  }

  #takeChunks(): Bytes {
    const chunks = this.#chunks;
    this.#chunks = [];
    return chunks.length === 1 ? chunks[0] : concat(chunks);
  }
}

function headEnd(part: Bytes): number {
  const end = BLANK_LINE.findIn(part.subarray(0, MAX_HEAD_BYTES), 0);
  if (end >= 0) return end;
  // A part with no content needs no blank line.
  if (part.length < MAX_HEAD_BYTES && LINE_END.findIn(part, part.length - 2) > 0) {
    return part.length - 2;
  }
  throw malformed(`a part's headers do not end within ${MAX_HEAD_BYTES} bytes`);
}

function headersIn(head: string): Map<string, string> {
  const headers = new Map<string, string>();
  for (const line of head.split(/\r\n(?![ \t])/)) {
    const colon = line.indexOf(":");
    if (colon < 0) throw malformed("a part has a header without a colon");
    headers.set(line.slice(0, colon).trim().toLowerCase(), line.slice(colon + 1).trim());
  }
  return headers;
}

function parseHead(text: string): Head {
  const headers = headersIn(text);
  const { parameters } = parseParameterized(headers.get("content-disposition") ?? "");
  const name = unescape(parameters.get("name"));
  if (name === undefined) throw malformed("a part has no name");
  const transfer = headers.get("content-transfer-encoding") ?? "binary";
  if (!/^(?:binary|[78]bit)$/i.test(transfer)) {
    throw new Refusal(415, `Content-Transfer-Encoding ${preview(transfer)} is not supported`);
  }
  const type = headers.get("content-type") ?? "text/plain";
  const filename = extended(parameters.get("filename*")) ?? unescape(parameters.get("filename"));
  return { name, filename, type };
}

/** Browsers escape these three characters in a name, and no others. */
function unescape(name: string | undefined): string | undefined {
  return name?.replace(/%0A|%0D|%22/g, decodeURIComponent);
}

/** https://www.rfc-editor.org/rfc/rfc8187#section-3.2, which .NET and others send. */
function extended(parameter: string | undefined): string | undefined {
  if (parameter === undefined) return undefined;
  const match = /^utf-8'[^']*'(.*)$/i.exec(parameter);
  try {
    if (match) return decodeURIComponent(match[1]);
  } catch {
    // Refused below, like any other charset.
  }
  throw malformed("a filename* parameter is not percent-encoded UTF-8");
}
