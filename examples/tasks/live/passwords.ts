/** A stored hash names its method and costs, so they can be raised without locking anyone out. */
import { Buffer } from "node:buffer";
import { randomBytes, scrypt, timingSafeEqual } from "node:crypto";

/** log2 of N, r and p. One hash takes 32 MiB. */
const COSTS = [15, 8, 3];

function derive(password: string, salt: string, [ln, r, p]: readonly number[]): Promise<Buffer> {
  const options = { N: 2 ** ln, r, p, maxmem: 256 * r * 2 ** ln };
  return new Promise((resolve, reject) =>
    scrypt(
      password.normalize(),
      salt,
      32,
      options,
      (error, key) => error ? reject(error) : resolve(key),
    )
  );
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString("base64");
  const key = await derive(password, salt, COSTS);
  return ["scrypt", COSTS.join(), salt, key.toString("base64")].join("$");
}

/** With no hash to match it takes as long to say no, so timing does not tell who has an account. */
export async function isPassword(password: string, hash: string | undefined): Promise<boolean> {
  if (hash === undefined) return hashPassword(password).then(() => false);
  const [method, costs, salt, key] = hash.split("$");
  if (method !== "scrypt") throw new Error("Cannot check a password: its hash is not from scrypt");
  const derived = await derive(password, salt, costs.split(",").map(Number));
  return timingSafeEqual(derived, Buffer.from(key, "base64"));
}
