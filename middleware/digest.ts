/** Turning secrets into text that is safe to put in a store key or a cookie. */

const utf8 = new TextEncoder();

/** https://www.rfc-editor.org/rfc/rfc4648#section-5, with no padding. */
export function base64url(bytes: ArrayBuffer | Uint8Array): string {
  return new Uint8Array(bytes).toBase64({ alphabet: "base64url", omitPadding: true });
}

/** SHA-256, as 43 characters. */
export async function digest(text: string): Promise<string> {
  return base64url(await crypto.subtle.digest("SHA-256", utf8.encode(text)));
}
