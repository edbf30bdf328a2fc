import assert from "node:assert/strict";
import { Schema } from "@typelang/core/schema";
import { errorOf, issuesOf, valueOf } from "./outcomes.ts";

const Circle = Schema.Struct({ kind: Schema.Literal("circle"), radius: Schema.Number });
const Square = Schema.Struct({ kind: Schema.Literal("square"), side: Schema.Number });
const Shape = Schema.Union(Circle, Square.check(Schema.filter(({ side }) => side > 0)));

Deno.test("a tagged union reports the matching branch only", () => {
  assert.deepEqual(valueOf(Shape, { kind: "square", side: 1 }), { kind: "square", side: 1 });
  assert.deepEqual(issuesOf(Shape, { kind: "square" }), ["side: is missing"]);
  assert.deepEqual(issuesOf(Schema.nullable(Shape), { kind: "circle" }), ["radius: is missing"]);
});

Deno.test("an unknown or absent tag is one issue, on the tag", () => {
  assert.deepEqual(issuesOf(Shape, { kind: "oval" }), [
    'kind: Expected "circle" | "square", actual "oval"',
  ]);
  assert.deepEqual(issuesOf(Shape, {}), ["kind: is missing"]);
  assert.deepEqual(issuesOf(Shape.annotate({ message: "Pick a shape" }), {}), [
    "kind: Pick a shape",
  ]);
});

Deno.test("a member without the tag is still tried", () => {
  const Loose = Schema.Union(Circle, Square, Schema.Record(Schema.String, Schema.String));
  assert.deepEqual(valueOf(Loose, { kind: "oval" }), { kind: "oval" });
});

Deno.test("an untagged union reports the members of the input's type", () => {
  const Id = Schema.Union(Schema.Number.check(Schema.int()), Schema.String);
  assert.deepEqual(issuesOf(Id, true), ["Expected number & int | string, actual true"]);
  assert.deepEqual(issuesOf(Id, 1.5), ["Expected an integer, actual 1.5"]);
  const Either = Schema.Union(
    Schema.Struct({ a: Schema.Number }),
    Schema.Struct({ b: Schema.Number }),
  );
  assert.deepEqual(issuesOf(Either, {}), ["a: is missing", "b: is missing"]);
});

type Chain = { readonly next: Chain | null };

function chain(levels: number, extra: object = {}): unknown {
  let value = null;
  for (let level = 0; level < levels; level++) value = { next: value, ...extra };
  return value;
}

Deno.test("recursion is refused past maxDepth, for deep and for cyclic input", () => {
  const Chain: Schema<Chain> = Schema.Struct({
    next: Schema.nullable(Schema.suspend(() => Chain)),
  });
  assert.deepEqual(valueOf(Chain, chain(60)), chain(60));
  const cyclic: { next?: unknown } = {};
  cyclic.next = cyclic;
  for (const input of [chain(100_000), cyclic]) {
    assert.equal(errorOf(Chain, input).issues[0].message, "is nested deeper than 64 levels");
  }
  assert.equal(Schema.decode(Chain, chain(100), { maxDepth: 100 }).tag, "Ok");
});

Deno.test("a recursive untagged union examines each level a bounded number of times", () => {
  let visits = 0;
  const counted = Schema.Number.check(Schema.filter(() => ++visits < 1_000));
  const next = Schema.nullable(Schema.suspend((): Schema<unknown> => Tree));
  const Tree = Schema.Union(
    Schema.Struct({ next, a: Schema.Number }),
    Schema.Struct({ next, b: counted }),
  );
  valueOf(Tree, chain(20, { b: 1 }));
  assert.equal(visits, 20);
  assert.equal(errorOf(Tree, chain(50)).issues.length, 100);
});

Deno.test("a choice among thousands decodes, and is not spelt out in every issue", () => {
  const Code = Schema.Literal(...Array.from({ length: 5_000 }, (_, n) => `code${n}`));
  assert.deepEqual(Schema.decode(Code, "code4999"), { tag: "Ok", value: "code4999" });
  const result = Schema.decode(Code, "code5000");
  assert.ok(result.tag === "Err");
  assert.match(
    result.error.issues[0].message,
    /^Expected "code0" \| .{400,500}…, actual "code5000"$/,
  );
});
