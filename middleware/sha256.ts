/**
 * SHA-256 for short text: https://www.rfc-editor.org/rfc/rfc6234#section-6. For a session id,
 * reaching the platform's takes longer than the hashing, and every signed-in request needs one.
 */

const PRIMES: number[] = [];
for (let n = 2; PRIMES.length < 64; n++) if (PRIMES.every((prime) => n % prime > 0)) PRIMES.push(n);

/** The standard's constants are the first 32 bits after the point in roots of primes. */
const fraction = (root: number) => (root % 1) * 2 ** 32;
const START = Int32Array.from(PRIMES.slice(0, 8), (prime) => fraction(Math.sqrt(prime)));
const ROUNDS = Int32Array.from(PRIMES, (prime) => fraction(Math.cbrt(prime)));

const utf8 = new TextEncoder();
// Making a typed array costs as much as a block, so each call uses the same ones.
const state = new Int32Array(8);
const words = new Int32Array(64);
const short = new Uint8Array(256);
const hash = new Uint8Array(32);

const rotate = (word: number, by: number) => word >>> by | word << 32 - by;

/** Mixes the block in the first 16 of `words` into `state`. */
function compress(): void {
  for (let at = 16; at < 64; at++) {
    const far = words[at - 15];
    const near = words[at - 2];
    words[at] = words[at - 16] + (rotate(far, 7) ^ rotate(far, 18) ^ far >>> 3) +
      words[at - 7] + (rotate(near, 17) ^ rotate(near, 19) ^ near >>> 10);
  }
  let { 0: a, 1: b, 2: c, 3: d, 4: e, 5: f, 6: g, 7: h } = state;
  for (let at = 0; at < 64; at++) {
    const first = h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + (e & f ^ ~e & g) +
        ROUNDS[at] + words[at] | 0;
    const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + (a & b ^ a & c ^ b & c) | 0;
    h = g, g = f, f = e, e = d + first | 0;
    d = c, c = b, b = a, a = first + second | 0;
  }
  state[0] += a, state[1] += b, state[2] += c, state[3] += d;
  state[4] += e, state[5] += f, state[6] += g, state[7] += h;
}

/** Copies `text` into `short`, if it is ASCII and fits. */
function copyAscii(text: string): boolean {
  if (text.length > short.length) return false;
  let all = 0;
  for (let at = 0; at < text.length; at++) all |= short[at] = text.charCodeAt(at);
  return all < 128;
}

/** The hash of `text` in UTF-8. The next call overwrites it. */
export function sha256(text: string): Uint8Array {
  const bytes = copyAscii(text) ? short : utf8.encode(text);
  const { length } = bytes === short ? text : bytes;
  for (let at = 0; at < 8; at++) state[at] = START[at];
  // After the text come a set bit, zeros, and its length in bits as the last 8 bytes of a block.
  for (let start = 0; start < length + 9; start += 64) {
    for (let at = start; at < start + 64; at++) {
      const word = at >> 2 & 15;
      words[word] = words[word] << 8 | (at < length ? bytes[at] : at === length ? 0x80 : 0);
    }
    if (start + 64 >= length + 9) words[14] = length / 2 ** 29, words[15] = length << 3;
    compress();
  }
  for (let at = 0; at < 32; at++) hash[at] = state[at >> 2] >>> 24 - 8 * (at & 3);
  return hash;
}
