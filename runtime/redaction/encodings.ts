/** Reading the spellings in which a secret may hide. Damaged text is read as far as it can be. */
import { Bytes } from "../bytes.ts";

const UTF8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** One UTF-16 code unit as JSON and JavaScript escape it, for use with `String.replace`. */
export function unicodeEscape(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** What ends a line, commands a terminal or reverses the text after it. */
// deno-lint-ignore no-control-regex
const UNSAFE = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

export function escapeControls(text: string): string {
  return text.replace(UNSAFE, unicodeEscape);
}

/** The bytes as a string with one character for each. */
export function toBinary(bytes: Uint8Array): string {
  let binary = "";
  for (let at = 0; at < bytes.length; at += 4096) {
    binary += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, at + 4096));
  }
  return binary;
}

export function fromBinary(binary: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Text that may hold one character for each byte: UTF-8 if it can be read so, and else Latin-1. */
export function fromWire(text: string): string {
  const read = /[^\0-\xff]|^[\0-\x7f]*$/.test(text) ? text : UTF8.decode(fromBinary(text));
  return read.includes("\ufffd") ? text : read;
}

export function unescapeUrl(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => fromWire(unescape(run)));
}

/** A run of digits may have been cut anywhere, and a single one that is left over holds no byte. */
export function fromBase64(run: string, alphabet: "base64" | "base64url" = "base64"): string {
  const [digits] = run.split("=");
  const whole = digits.length % 4 === 1 ? digits.slice(0, -1) : digits;
  return toBinary(Bytes.fromBase64(whole, { alphabet }));
}

export function inForm(text: string): string {
  return unescapeUrl(text.replaceAll("+", " "));
}

/** The text of a string as `Deno.inspect` prints it, between any of its three kinds of quote. */
export function fromPrinted(literal: string): string {
  return literal.slice(1, -1).replace(/\\(?:x(\w\w)|(u\w{4}|.))/g, (escape, hex, other) => {
    if (hex !== undefined) return String.fromCharCode(parseInt(hex, 16));
    return parseJson(`"${escape}"`) ?? other;
  });
}
