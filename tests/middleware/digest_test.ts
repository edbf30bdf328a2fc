import { equal } from "node:assert/strict";
import { createHash } from "node:crypto";
import * as fc from "fast-check";
import { digest } from "../../middleware/digest.ts";

const agrees = (text: string) =>
  equal(digest(text), createHash("sha256").update(text).digest("base64url"));

Deno.test("a digest is the platform's SHA-256 at every length around a block's end", () => {
  for (let length = 300; length >= 0; length--) agrees("abcdefg".repeat(50).slice(0, length));
  agrees("x".repeat(100_000));
});

Deno.test("a digest is the platform's SHA-256 for any text", () => {
  fc.assert(fc.property(fc.string({ unit: "binary", size: "medium" }), agrees), { seed: 1 });
  agrees("half \ud83d of a pair");
});
