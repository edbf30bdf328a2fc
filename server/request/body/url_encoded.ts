import { fromBinary } from "../../../runtime/support.ts";
import { preview } from "../../../schema/preview.ts";
import { asciiCompatible, decoderFor, decodeText } from "./charset.ts";
import { Refusal } from "./refusal.ts";

/**
 * Reads https://url.spec.whatwg.org/#urlencoded-parsing. `URLSearchParams` cannot serve: it knows
 * only UTF-8, garbles anything else, and has no limit. Gives undefined for more than `maxFields`.
 */
export function parseUrlEncoded(
  text: string,
  charset: string | undefined,
  maxFields: number,
): [string, string][] | undefined {
  if (text.includes("\0")) {
    throw new Refusal(400, "the form holds NUL bytes: if it is UTF-16, declare the charset");
  }
  const decoder = asciiCompatible(decoderFor(charset));
  const fields: [string, string][] = [];
  for (let start = 0, end; start < text.length; start = end + 1) {
    end = text.indexOf("&", start);
    if (end < 0) end = text.length;
    if (end === start) continue;
    if (fields.length >= maxFields) return undefined;
    const pair = text.slice(start, end);
    const equals = pair.indexOf("=");
    const name = readText(equals < 0 ? pair : pair.slice(0, equals), decoder, undefined);
    fields.push([name, equals < 0 ? "" : readText(pair.slice(equals + 1), decoder, name)]);
  }
  return fields;
}

function readText(escaped: string, decoder: TextDecoder, field: string | undefined): string {
  const text = escaped.includes("+") ? escaped.replaceAll("+", " ") : escaped;
  if (!text.includes("%")) return text;
  if (decoder.encoding === "utf-8") {
    try {
      return decodeURIComponent(text);
    } catch {
      // A stray "%" is itself, and bytes that are not UTF-8 are refused by name, below.
    }
  }
  const what = field === undefined ? "a field's name" : `the field ${preview(field)}`;
  // From an escape to the end of the ASCII, as Shift_JIS may leave a second byte unescaped.
  return text.replace(
    /%[\da-fA-F]{2}[^\x80-\uffff]*/g,
    (run) => decodeText(toBytes(run), decoder, what),
  );
}

/** `unescape` gives one character for each byte, but would also read `%u`, which is no escape here. */
function toBytes(ascii: string): Uint8Array {
  return fromBinary(unescape(ascii.replaceAll("%u", "%25u")));
}
