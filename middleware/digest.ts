/** Turning secrets into text that is safe to put in a store key or a cookie. */

const utf8 = new TextEncoder();

/** https://www.rfc-editor.org/rfc/rfc4648#section-5, with no padding. For a few dozen bytes. */
export function base64url(bytes: ArrayBuffer | Uint8Array): string {
  const base64 = btoa(String.fromCharCode(...new Uint8Array(bytes)));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export function fromBase64url(text: string): Uint8Array<ArrayBuffer> {
  const bytes = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  return Uint8Array.from(bytes, (byte) => byte.charCodeAt(0));
}

/** SHA-256, as 43 characters. */
export async function digest(text: string): Promise<string> {
  return base64url(await crypto.subtle.digest("SHA-256", utf8.encode(text)));
}
