/**
 * 64 bits that tell versions of a body apart, and are not meant to resist forgery. The platform's
 * digests are asynchronous, and a wait that depended on a cache would make a replay diverge.
 */
export function hash(bytes: Uint8Array): string {
  const words = new Int32Array(Math.ceil(bytes.length / 4));
  new Uint8Array(words.buffer).set(bytes);
  let [low, high] = [1, 2];
  for (let at = 0; at < words.length; at++) {
    low = Math.imul(low ^ words[at], 0x9e3779b1);
    low ^= low >>> 15;
    high = Math.imul(high + low, 0x85ebca6b);
    high ^= high >>> 13;
    low = low + high | 0;
  }
  return [low, high].map((half) => (half >>> 0).toString(36).padStart(7, "0")).join("");
}
