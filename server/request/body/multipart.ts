/**
 * Reads https://www.rfc-editor.org/rfc/rfc7578. `Response.formData()` cannot serve: it garbles a
 * part in another charset and has no limit on fields.
 */
import { preview } from "../../../schema/preview.ts";
import { decodeText } from "./charset.ts";
import { type Parameterized, parseParameterized } from "./media_type.ts";
import { Refusal } from "./refusal.ts";
import type { Bytes } from "./upload.ts";

const encoder = new TextEncoder();
const [CR, LF, DASH, SPACE, TAB] = encoder.encode("\r\n- \t");
const BLANK_LINE = encoder.encode("\r\n\r\n");
const MAX_HEAD_BYTES = 8192;

function malformed(cause: string): Refusal {
  return new Refusal(400, `the multipart form is malformed (${cause})`);
}

/** The fields in order, or undefined for more than `maxFields`. */
export function parseMultipart(
  bytes: Bytes,
  type: Parameterized,
  maxFields: number,
): [string, string | File][] | undefined {
  const boundary = type.parameters.get("boundary");
  if (!boundary || boundary.length > 200) throw malformed("Content-Type has no usable boundary");
  const parts = split(bytes, boundary, maxFields);
  if (parts === undefined) return undefined;
  let charset = type.parameters.get("charset");
  return parts.map((part) => {
    const field = parsePart(part, charset);
    // https://www.rfc-editor.org/rfc/rfc7578#section-4.6
    if (field[0] === "_charset_" && typeof field[1] === "string") charset = field[1];
    return field;
  });
}

function startsWith(bytes: Bytes, prefix: Uint8Array, at: number): boolean {
  let length = 0;
  while (length < prefix.length && bytes[at + length] === prefix[length]) length++;
  return length === prefix.length;
}

function find(bytes: Bytes, needle: Uint8Array, from: number): number {
  let at = bytes.indexOf(needle[0], from);
  while (at >= 0 && !startsWith(bytes, needle, at)) at = bytes.indexOf(needle[0], at + 1);
  return at;
}

/** https://www.rfc-editor.org/rfc/rfc2046#section-5.1.1 */
function split(bytes: Bytes, boundary: string, maxParts: number): Bytes[] | undefined {
  const delimiter = encoder.encode(`\r\n--${boundary}`);
  const parts: Bytes[] = [];
  const origin = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0;
  // The first delimiter needs no line break before it, so it is taken to begin two bytes early.
  const opens = startsWith(bytes, delimiter.subarray(2), origin);
  let start: number | undefined;
  for (let at = opens ? origin - 2 : find(bytes, delimiter, 0); at !== -1;) {
    let end = at + delimiter.length;
    const last = bytes[end] === DASH && bytes[end + 1] === DASH;
    while (bytes[end] === SPACE || bytes[end] === TAB) end++;
    if (last || bytes[end] === CR && bytes[end + 1] === LF) {
      if (start !== undefined) parts.push(bytes.subarray(start, at));
      if (last) return parts;
      if (parts.length >= maxParts) return undefined;
      start = end + 2;
    } else if (start === undefined && bytes[end] === LF) {
      throw malformed("its lines must end in CRLF, not LF");
    }
    at = find(bytes, delimiter, end);
  }
  const absent = start === undefined ? "the boundary of Content-Type" : "the closing boundary";
  throw malformed(`${absent} is not in the body`);
}

function parsePart(part: Bytes, charset: string | undefined): [string, string | File] {
  const headEnd = find(part.subarray(0, MAX_HEAD_BYTES), BLANK_LINE, 0);
  if (headEnd < 0) throw malformed(`a part's headers do not end within ${MAX_HEAD_BYTES} bytes`);
  const headers = new Map<string, string>();
  const head = decodeText(part.subarray(0, headEnd), charset, "a part's header");
  for (const line of head.split(/\r\n(?![ \t])/)) {
    const colon = line.indexOf(":");
    if (colon < 0) throw malformed("a part has a header without a colon");
    headers.set(line.slice(0, colon).trim().toLowerCase(), line.slice(colon + 1).trim());
  }
  const { parameters } = parseParameterized(headers.get("content-disposition") ?? "");
  const name = unescape(parameters.get("name"));
  if (name === undefined) throw malformed("a part has no name");
  const transfer = headers.get("content-transfer-encoding") ?? "binary";
  if (!/^(?:binary|[78]bit)$/i.test(transfer)) {
    throw new Refusal(415, `Content-Transfer-Encoding ${preview(transfer)} is not supported`);
  }
  const content = part.subarray(headEnd + BLANK_LINE.length);
  const type = headers.get("content-type") ?? "text/plain";
  const filename = extended(parameters.get("filename*")) ?? unescape(parameters.get("filename"));
  if (filename !== undefined) return [name, new File([content], filename, { type })];
  const declared = parseParameterized(type).parameters.get("charset") ?? charset;
  return [name, decodeText(content, declared, `the field ${preview(name)}`)];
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
