/** A stored hash names its method and costs, so they can be raised without locking anyone out. */
import { Buffer } from "node:buffer";
import { createHash, randomBytes, scrypt, timingSafeEqual } from "node:crypto";
import { Async, fn, type Secret, Semaphore, uninterruptible } from "@typelang/core";
import { Hashes } from "../domain/accounts.ts";

/** log2 of N, r and p. One hash takes 32 MiB, so only two run at once. */
const COSTS = [15, 8, 3];
const turns = Semaphore.make(2);

function derive(password: Secret, salt: string, [ln, r, p]: readonly number[]) {
  const options = { N: 2 ** ln, r, p, maxmem: 256 * r * 2 ** ln };
  const text = password.reveal().normalize();
  const start = () =>
    new Promise<Buffer>((resolve, reject) =>
      scrypt(text, salt, 32, options, (error, key) => error ? reject(error) : resolve(key))
    );
  // A hash cannot be stopped, so a request that times out keeps its turn until the hash is done.
  return turns.run(uninterruptible(Async.compute(start)));
}

export const scryptHashes = Hashes.handler({
  ofPassword: fn(function* (password) {
    const salt = randomBytes(16).toString("base64");
    const key = yield* derive(password, salt, COSTS);
    return ["scrypt", COSTS.join(), salt, key.toString("base64")].join("$");
  }),
  matches: fn(function* (password, hash) {
    const [method, costs, salt, key] = hash.split("$");
    if (method !== "scrypt") throw new Error("Cannot check a password: its hash is not scrypt's");
    const derived = yield* derive(password, salt, costs.split(",").map(Number));
    return timingSafeEqual(derived, Buffer.from(key, "base64"));
  }),
  // A token is random, so a quick hash is enough to make a copy of the database useless.
  ofToken: (token) => createHash("sha256").update(token.reveal()).digest("hex"),
});
