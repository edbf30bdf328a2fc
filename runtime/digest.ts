/** Hashing and encrypting by `node:crypto`. Web Crypto's answers come later, through a pool of threads. */

interface NodeCrypto {
  hash(algorithm: "sha256", data: string | Uint8Array, encoding: "base64url" | "hex"): string;
  createHmac(algorithm: "sha256", key: string): {
    update(text: string): { digest(encoding: "base64url"): string };
  };
  createCipheriv(algorithm: "aes-256-gcm", key: Uint8Array, nonce: Uint8Array): {
    update(data: string | Uint8Array): Uint8Array;
    final(): Uint8Array;
    getAuthTag(): Uint8Array;
  };
  randomBytes(count: number): { toString(encoding: "base64url"): string };
}

declare const process: { getBuiltinModule(name: "node:crypto"): NodeCrypto };

let loaded: NodeCrypto | undefined;

/** Loading it takes tens of milliseconds, which an app that hashes nothing is spared. */
export function nodeCrypto(): NodeCrypto {
  return loaded ??= process.getBuiltinModule("node:crypto");
}

/** SHA-256, as 43 characters that are safe in a store key, a cookie or a header. */
export function digest(data: string | Uint8Array): string {
  return nodeCrypto().hash("sha256", data, "base64url");
}
