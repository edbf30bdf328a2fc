import { preview } from "../../../schema/preview.ts";
import { Refusal } from "./refusal.ts";

const utf8 = new TextDecoder();

/** A decoder that throws on bytes that are not in `charset`, instead of garbling them. */
export function strictDecoder(charset: string): TextDecoder {
  try {
    return new TextDecoder(charset, { fatal: true });
  } catch {
    throw new Refusal(415, `the charset ${preview(charset)} is not supported; send UTF-8`);
  }
}

/** A byte order mark outranks a label (https://encoding.spec.whatwg.org/#decode). */
function marked(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return "utf-8";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  if (bytes[0] !== 0xff || bytes[1] !== 0xfe) return undefined;
  return bytes[2] === 0 && bytes[3] === 0 ? "utf-32" : "utf-16le";
}

/** The text in `bytes`, without its byte order mark. `what` names it in a refusal. */
export function decodeText(bytes: Uint8Array, declared: string | undefined, what: string): string {
  const charset = marked(bytes) ?? (declared || "utf-8");
  if (charset === "utf-8" || charset === "UTF-8") {
    // The lenient decoder is the quick one, and it leaves a mark wherever the strict one would throw.
    const text = utf8.decode(bytes);
    if (!text.includes("\ufffd")) return text;
  }
  return decodeStrictly(strictDecoder(charset), bytes, what);
}

export function decodeStrictly(decoder: TextDecoder, bytes: Uint8Array, what: string): string {
  try {
    return decoder.decode(bytes);
  } catch {
    const charset = decoder.encoding.toUpperCase();
    throw new Refusal(400, `${what} is not valid ${charset}; send UTF-8 or declare the charset`);
  }
}

/** The charset of a form that names `label`. Browsers send UTF-8 for a page in UTF-16. */
export function formCharset(label: string | undefined): string | undefined {
  if (!label?.trim()) return undefined;
  const { encoding } = strictDecoder(label.trim());
  return encoding.startsWith("utf-") ? "utf-8" : encoding;
}
