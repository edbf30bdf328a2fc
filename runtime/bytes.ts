/** `chunks`, one after another, in a new array. */
export function concat(chunks: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}

interface Base64Options {
  readonly alphabet: "base64" | "base64url";
}

/** Deno 2.5 has these methods of `Uint8Array`, and lacks only their types. */
export const Bytes = Uint8Array as unknown as {
  fromBase64(text: string, options?: Base64Options): Uint8Array<ArrayBuffer>;
  fromHex(text: string): Uint8Array<ArrayBuffer>;
};

/** As `Bytes`, for the methods of an instance. */
export function encodable(
  bytes: Uint8Array,
): { toBase64(options?: Base64Options): string; toHex(): string } {
  return bytes as never;
}
