import { preview } from "../../../schema/preview.ts";
import { Refusal } from "./refusal.ts";

const UTF8 = new TextDecoder("utf-8", { fatal: true });

/** A decoder for the declared charset, or else UTF-8. It throws where another would garble. */
export function decoderFor(charset: string | undefined): TextDecoder {
  if (!charset) return UTF8;
  try {
    return new TextDecoder(charset, { fatal: true });
  } catch {
    throw new Refusal(415, `the charset ${preview(charset)} is not supported; send UTF-8`);
  }
}

/** The text in `bytes`, without its byte order mark. `what` names it in a refusal. */
export function decodeText(bytes: Uint8Array, decoder: TextDecoder, what: string): string {
  try {
    return decoder.decode(bytes);
  } catch {
    const charset = decoder.encoding.toUpperCase();
    throw new Refusal(400, `${what} is not valid ${charset}; send UTF-8 or declare the charset`);
  }
}

/**
 * The decoder for what is ASCII in every form: its escapes and the headers of its parts. In UTF-16
 * they could not be: https://encoding.spec.whatwg.org/#output-encodings
 */
export function asciiCompatible(decoder: TextDecoder): TextDecoder {
  return decoder === UTF8 || decoder.encoding.startsWith("utf-") ? UTF8 : decoder;
}
