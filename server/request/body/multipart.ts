/**
 * Reads https://www.rfc-editor.org/rfc/rfc7578. `Response.formData()` cannot serve: it garbles a
 * part in another charset and has no limit on fields.
 */
import { preview } from "../../../schema/preview.ts";
import { decodeText, formCharset } from "./charset.ts";
import { type Parameterized, parseParameterized } from "./media_type.ts";
import { find, malformed, Splitter } from "./multipart_split.ts";
import { Refusal } from "./refusal.ts";
import type { Bytes } from "./upload.ts";

export const MAX_HEAD_BYTES = 8192;
const BLANK_LINE = new TextEncoder().encode("\r\n\r\n");
/** Reads the ASCII in a header whose charset is not known yet. */
const lenient = new TextDecoder();

/** A part with its headers. Of a file on disk, `bytes` is only the start and `more` the rest. */
export interface Part {
  readonly bytes: Bytes;
  readonly more?: Blob;
}

/** The fields in order. */
export function parseMultipart(
  bytes: Bytes,
  type: Parameterized,
  maxFields: number,
): [string, string | File][] {
  const splitter = new Splitter(type, maxFields);
  splitter.push(bytes);
  return partsToFields(
    splitter.end().map(({ start, end }) => ({ bytes: bytes.subarray(start, end) })),
    type,
  );
}

export function partsToFields(
  [preamble, ...parts]: readonly Part[],
  type: Parameterized,
): [string, string | File][] {
  if (/content-disposition:/i.test(lenient.decode(preamble.bytes.subarray(0, MAX_HEAD_BYTES)))) {
    throw malformed("a field comes before the first boundary");
  }
  // https://www.rfc-editor.org/rfc/rfc7578#section-4.6
  const named = parts.find(({ bytes }) =>
    /;\s*name\s*=\s*"?_charset_(?:"|$)/im.test(roughHead(bytes))
  );
  const label = named && lenient.decode(named.bytes.subarray(headEnd(named.bytes)));
  const charset = formCharset(label) ?? type.parameters.get("charset");
  return parts.map((part) => parsePart(part, charset));
}

/** Whether the part that starts with `bytes` is a file. */
export function isFile(bytes: Bytes): boolean {
  const { parameters } = parseParameterized(
    headersIn(roughHead(bytes)).get("content-disposition") ?? "",
  );
  return parameters.has("filename") || parameters.has("filename*");
}

const roughHead = (part: Bytes) => lenient.decode(part.subarray(0, headEnd(part)));

function headEnd(part: Bytes): number {
  const end = find(part.subarray(0, MAX_HEAD_BYTES), BLANK_LINE, 0);
  if (end >= 0) return end;
  // A part with no content needs no blank line.
  if (part.length < MAX_HEAD_BYTES && find(part, BLANK_LINE.subarray(2), part.length - 2) > 0) {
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

function parsePart({ bytes, more }: Part, charset: string | undefined): [string, string | File] {
  const end = headEnd(bytes);
  const headers = headersIn(
    decodeText(bytes.subarray(0, end), formCharset(charset), "a part's header"),
  );
  const { parameters } = parseParameterized(headers.get("content-disposition") ?? "");
  const name = unescape(parameters.get("name"));
  if (name === undefined) throw malformed("a part has no name");
  const transfer = headers.get("content-transfer-encoding") ?? "binary";
  if (!/^(?:binary|[78]bit)$/i.test(transfer)) {
    throw new Refusal(415, `Content-Transfer-Encoding ${preview(transfer)} is not supported`);
  }
  const content = bytes.subarray(end + BLANK_LINE.length);
  const type = headers.get("content-type") ?? "text/plain";
  const filename = extended(parameters.get("filename*")) ?? unescape(parameters.get("filename"));
  if (filename !== undefined) {
    return [name, new File(more ? [content, more] : [content], filename, { type })];
  }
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
