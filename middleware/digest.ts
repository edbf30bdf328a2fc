/** Turning secrets into text that is safe to put in a store key or a cookie. */
import { sha256 } from "./sha256.ts";

const URL_SAFE = { alphabet: "base64url", omitPadding: true };

/** https://www.rfc-editor.org/rfc/rfc4648#section-5, with no padding. */
export function base64url(bytes: ArrayBuffer | Uint8Array): string {
  const view = bytes instanceof Uint8Array ? bytes : new Uint8Array(bytes);
  // Every supported Deno has this method, though older ones leave it out of their types.
  return (view as unknown as { toBase64(options: object): string }).toBase64(URL_SAFE);
}

export function fromBase64url(text: string): Uint8Array<ArrayBuffer> {
  const bytes = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  return Uint8Array.from(bytes, (byte) => byte.charCodeAt(0));
}

/** SHA-256, as 43 characters. */
export function digest(text: string): string {
  return base64url(sha256(text));
}
