/** Turning secrets into text that is safe to put in a store key or a cookie. */

/** https://www.rfc-editor.org/rfc/rfc4648#section-5, with no padding. For a few dozen bytes. */
export function base64url(bytes: ArrayBuffer | Uint8Array): string {
  const base64 = btoa(String.fromCharCode(...new Uint8Array(bytes)));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export function fromBase64url(text: string): Uint8Array<ArrayBuffer> {
  const bytes = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  return Uint8Array.from(bytes, (byte) => byte.charCodeAt(0));
}

let hashing: typeof import("node:crypto") | undefined;

/** SHA-256, as 43 characters. `crypto.subtle` would take a trip through a thread pool for it. */
export function digest(text: string): string {
  hashing ??= process.getBuiltinModule("node:crypto");
  return hashing.createHash("sha256").update(text).digest("base64url");
}
