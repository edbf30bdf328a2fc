import assert from "node:assert/strict";
import { Schema } from "@typelang/core/schema";
import { errorOf, issuesOf, valueOf } from "./outcomes.ts";

const Person = Schema.Struct({ name: Schema.String, age: Schema.Number });

Deno.test("primitives accept their own type and coerce nothing", () => {
  assert.equal(valueOf(Schema.String, ""), "");
  assert.equal(valueOf(Schema.Boolean, false), false);
  assert.equal(valueOf(Schema.Literal("a", null), null), null);
  assert.ok(Number.isNaN(valueOf(Schema.Unknown, NaN)));
  assert.deepEqual(issuesOf(Schema.Number, "1"), ['Expected number, actual "1"']);
  assert.deepEqual(issuesOf(Schema.Number, Infinity), ["Expected number, actual Infinity"]);
  assert.deepEqual(issuesOf(Schema.Boolean, 0), ["Expected boolean, actual 0"]);
  assert.deepEqual(issuesOf(Schema.Literal("a", 1), "1"), ['Expected "a" | 1, actual "1"']);
  assert.deepEqual(issuesOf(Schema.File, "a.png"), ['Expected File, actual "a.png"']);
});

Deno.test("a struct drops unknown and inherited keys, and gives a plain object", () => {
  const input = Object.freeze({ age: 36, admin: true, name: "Ada" });
  assert.deepEqual(valueOf(Person, input), { name: "Ada", age: 36 });
  class Author {
    name = "Ada";
    age = 36;
  }
  assert.deepEqual(valueOf(Person, new Author()), { name: "Ada", age: 36 });
  assert.equal(issuesOf(Person, Object.create({ name: "Ada", age: 36 })).length, 2);
});

Deno.test("decoding never changes the input, and shares what it left as it was", () => {
  const Log = Schema.Struct({ by: Person, days: Schema.Array(Schema.Date) });
  const input = Object.freeze({
    by: { name: "Ada", age: 36 },
    days: Object.freeze(["1970-01-01"]),
  });
  const log = valueOf(Log, input);
  assert.deepEqual(log.days, [new Date(0)]);
  assert.equal(log.by, input.by);
});

Deno.test("a struct refuses what only looks like an object", () => {
  const Loose = Schema.Struct({ size: Schema.optional(Schema.Number) });
  for (const input of [null, [], new Date(), new Map(), new File([], "a"), "text"]) {
    assert.deepEqual(errorOf(Loose, input).issues[0].path, []);
  }
  assert.deepEqual(valueOf(Loose, Object.create(null)), {});
  assert.deepEqual(valueOf(Loose, { constructor: 1, size: 2 }), { size: 2 });
});

Deno.test("optional fields stay absent or take their default", () => {
  const Search = Schema.Struct({
    text: Schema.optional(Schema.String),
    page: Schema.optional(Schema.Number, { default: 0 }),
    tags: Schema.optional(Schema.Array(Schema.String), { default: () => [] }),
  });
  assert.deepEqual(valueOf(Search, { text: undefined, page: undefined }), { page: 0, tags: [] });
  assert.notEqual(valueOf(Search, {}).tags, valueOf(Search, {}).tags);
  assert.deepEqual(issuesOf(Search, { text: null }), ["text: Expected string, actual null"]);
});

Deno.test("names from Object.prototype are ordinary keys", () => {
  const input = JSON.parse('{"__proto__":{"admin":true},"other":{"admin":false}}');
  const Flags = Schema.Struct({ admin: Schema.Boolean });
  const asRecord = valueOf(Schema.Record(Schema.String, Flags), input);
  const asStruct = valueOf(Schema.Struct({ ["__proto__"]: Flags }), input);
  for (const output of [asRecord, asStruct]) {
    assert.equal(Object.getPrototypeOf(output), Object.prototype);
    assert.deepEqual(Object.entries(output)[0], ["__proto__", { admin: true }]);
  }
  assert.deepEqual(issuesOf(Schema.Struct({ toString: Schema.Unknown }), {}), [
    "toString: is missing",
  ]);
});

Deno.test("tuples need exactly their elements, and records check their keys", () => {
  const Pair = Schema.Tuple(Schema.String, Schema.Number);
  assert.deepEqual(valueOf(Pair, ["a", 1]), ["a", 1]);
  assert.deepEqual(issuesOf(Pair, ["a"]), ["1: is missing"]);
  assert.deepEqual(issuesOf(Pair, ["a", 1, 2]), [
    "Expected readonly [string, number], actual an array of 3 items",
  ]);
  const Stock = Schema.Record(Schema.Literal("s", "m"), Schema.Number);
  assert.deepEqual(issuesOf(Stock, { s: "1", xl: 2 }), [
    's: Expected number, actual "1"',
    'xl: Expected "s" | "m", actual "xl"',
  ]);
});

Deno.test("the first error is the first in the schema, and all errors are capped", () => {
  const first = errorOf(Person, { age: "x" }, {});
  assert.deepEqual(first.issues, [{ path: ["name"], message: "is missing" }]);
  const many = new Array(200_000).fill({});
  assert.equal(errorOf(Schema.Array(Person), many).issues.length, 100);
  const few = errorOf(Schema.Array(Person), many, { errors: "all", maxIssues: 3 });
  assert.deepEqual(few.issues.map(({ path }) => path), [[0, "name"], [0, "age"], [1, "name"]]);
});

Deno.test("dates are ISO 8601, UTC without an offset, and must exist", () => {
  const iso = (input: unknown) => valueOf(Schema.Date, input).toISOString();
  assert.equal(iso("2028-02-29"), "2028-02-29T00:00:00.000Z");
  assert.equal(iso("2030-01-31T09:30"), "2030-01-31T09:30:00.000Z");
  assert.equal(iso("2030-01-31 09:30:15.123456+0100"), "2030-01-31T08:30:15.123Z");
  assert.equal(iso(new Date(0)), "1970-01-01T00:00:00.000Z");
  for (const bad of ["2030-02-30", "01/02/2030", "2030-01-01T25:00", "1", 0, new Date(NaN)]) {
    assert.match(errorOf(Schema.Date, bad).message, /^Expected Date \(ISO 8601/);
  }
});

Deno.test("checks hold at their bounds", () => {
  const cases: [Schema<unknown>, unknown[], unknown[]][] = [
    [Schema.String.check(Schema.minLength(2)), ["ab", "😀😀"], ["a", "😀"]],
    [Schema.String.check(Schema.maxLength(2)), ["ab", "😀😀"], ["abc"]],
    [Schema.Array(Schema.Number).check(Schema.minLength(1)), [[1]], [[]]],
    [Schema.Number.check(Schema.min(1), Schema.max(2)), [1, 2], [0.9, 2.1]],
    [Schema.Date.check(Schema.min(new Date("2030-01-01"))), ["2030-01-01"], ["2029-12-31"]],
    [Schema.Number.check(Schema.int()), [-1, 2 ** 53 - 1], [1.5, 2 ** 53]],
    [Schema.String.check(Schema.pattern(/^a/g)), ["a", "a", "ab"], ["ba"]],
    [Schema.File.check(Schema.maxBytes(1)), [new File(["a"], "a")], [new File(["ab"], "a")]],
    [
      Schema.String.check(Schema.email()),
      ["a.b+c@mail.example.com", "o'neil@x.ie", "jörg@bücher.de"],
      ["a@b", "a b@c.de", "a..b@c.de", "a@-b.de", "a@b.de\n", `${"a".repeat(250)}@b.de`],
    ],
  ];
  for (const [schema, good, bad] of cases) {
    for (const input of good) valueOf(schema, input);
    for (const input of bad) assert.match(errorOf(schema, input).message, /predicate failure/);
  }
});

Deno.test("an async predicate never passes for a true one", () => {
  // @ts-expect-error: a predicate answers at once
  errorOf(Schema.String.check(Schema.filter(() => Promise.resolve(false))), "a");
});

Deno.test("building a schema from something else names the mistake", () => {
  assert.throws(
    () => Schema.Struct({ name: String as never }),
    /Cannot make the field "name": a function is not a typelang schema/,
  );
  assert.throws(() => Schema.Number.check(Schema.int as never), /is not a check/);
});
