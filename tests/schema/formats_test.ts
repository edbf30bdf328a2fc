import assert from "node:assert/strict";
import { Schema } from "@typelang/core/schema";
import * as fc from "fast-check";
import { errorOf, issuesOf, valueOf } from "./outcomes.ts";

function sorts(schema: Schema<unknown>, good: unknown[], bad: unknown[]) {
  for (const input of good) assert.equal(valueOf(schema, input), input);
  for (const input of bad) errorOf(schema, input);
}

Deno.test("Trimmed trims before its checks, which JSON Schema still shows", () => {
  const Name = Schema.Trimmed.check(Schema.minLength(1));
  assert.deepEqual(valueOf(Schema.Struct({ a: Name }), { a: "\u00a0 A b\n" }), { a: "A b" });
  assert.deepEqual(issuesOf(Name, "  "), ['Expected at least 1 character, actual ""']);
  assert.deepEqual(issuesOf(Name, 1), ["Expected string, actual 1"]);
  const described = Name["~standard"].jsonSchema.input({ target: "draft-07" });
  assert.deepEqual(described, { type: "string", minLength: 1 });
});

Deno.test("a value that is wrong only in the space around it is told so", () => {
  assert.deepEqual(issuesOf(Schema.String.check(Schema.email()), "a@b.co "), [
    'Expected an email address with no space around it, actual "a@b.co "',
  ]);
});

Deno.test("uuid takes either case, and only the hyphenated form", () => {
  const id = "0190a1b2-c3d4-7e5f-8a6b-7c8d9e0f1a2b";
  const bad = [id.replaceAll("-", ""), `${id}\n`, `{${id}}`, id.replace("a", "g"), ""];
  sorts(Schema.String.check(Schema.uuid()), [id, id.toUpperCase()], bad);
});

Deno.test("url takes whole web addresses, and nothing that a parser would have to mend", () => {
  sorts(
    Schema.String.check(Schema.url()),
    ["https://example.com", "HTTP://localhost:80/a?b#c", "https://bücher.example/é"],
    ["example.com", "javascript:alert(1)", "https:a.b", "https:///a", "https://a\n.b", "http://["],
  );
});

Deno.test("DateOnly is a day that exists, stays text, and takes bounds", () => {
  const bad = [
    "2030-02-29",
    "2030-13-01",
    "2030-1-1",
    "2030-01-01T00:00",
    "01/02/2030",
    new Date(),
  ];
  sorts(Schema.DateOnly, ["2028-02-29"], bad);
  const In2030 = Schema.DateOnly.check(Schema.min("2030-01-01"), Schema.max("2030-12-31"));
  sorts(In2030, ["2030-01-01", "2030-12-31"], ["2029-12-31", "2031-01-01"]);
  // @ts-expect-error: text is compared only with a day
  Schema.String.check(Schema.min("5"));
});

Deno.test("BigInt keeps every digit, and refuses a number that may have lost some", () => {
  fc.assert(fc.property(fc.bigInt(), (n) => valueOf(Schema.BigInt, String(n)) === n), { seed: 4 });
  assert.equal(valueOf(Schema.BigInt, 7), 7n);
  sorts(Schema.BigInt, [0n], [2 ** 53, 1.5, "", " ", "0x10", "1.0", "1".repeat(1_001), true]);
  sorts(Schema.BigInt.check(Schema.max(2n ** 63n)), [2n ** 63n], [2n ** 63n + 1n]);
  const Page = Schema.Struct({ after: Schema.optional(Schema.BigInt, { default: 0n }) });
  const described = Page["~standard"].jsonSchema.input({ target: "draft-07" });
  assert.match(JSON.stringify(described), /"default":"0"/);
});
