import assert from "node:assert/strict";
import { Schema } from "@typelang/core/schema";
import * as fc from "fast-check";
import { z } from "zod";

const target = "draft-2020-12";

const Post = Schema.Struct({
  title: Schema.String.check(Schema.minLength(1), Schema.maxLength(3)),
  rank: Schema.optional(Schema.Number.check(Schema.int(), Schema.min(0)), { default: 0 }),
  state: Schema.nullable(Schema.Literal("a", "b")),
  at: Schema.optional(Schema.Tuple(Schema.Number, Schema.Boolean)),
  tags: Schema.optional(Schema.Array(Schema.String).check(Schema.maxLength(1))),
});

Deno.test("a schema validates as a Standard Schema, with every issue", () => {
  const { validate } = Post["~standard"];
  assert.deepEqual(validate({ title: "a", state: null }), {
    value: { title: "a", state: null, rank: 0 },
  });
  assert.deepEqual(validate({}).issues, [
    { path: ["title"], message: "is missing" },
    { path: ["state"], message: "is missing" },
  ]);
});

Deno.test("JSON Schema describes the input and the output apart", () => {
  const Size = Schema.transform(Schema.String, Schema.Number, (text) => text.length)
    .check(Schema.max(9)).annotate({ description: "Length" });
  const { jsonSchema } = Schema.Struct({
    size: Size,
    page: Schema.optional(Schema.Number, { default: 1 }),
  })["~standard"];
  assert.deepEqual(jsonSchema.input({ target }), {
    type: "object",
    properties: {
      size: { type: "string", description: "Length" },
      page: { type: "number", default: 1 },
    },
    required: ["size"],
  });
  assert.deepEqual(jsonSchema.output({ target }), {
    type: "object",
    properties: {
      size: { type: "number", maximum: 9, description: "Length" },
      page: { type: "number" },
    },
    required: ["size", "page"],
  });
  assert.throws(() => jsonSchema.input({ target: "openapi-3.0" }), /"openapi-3.0" is not/);
});

Deno.test("recursive schemas become definitions, in either dialect", () => {
  const Tree: Schema<unknown> = Schema.Array(Schema.suspend(() => Tree))
    .annotate({ identifier: "Tree" });
  for (const [target, section] of [["draft-2020-12", "$defs"], ["draft-07", "definitions"]]) {
    const tree = { type: "array", items: { $ref: `#/${section}/Tree` } };
    assert.deepEqual(Tree["~standard"].jsonSchema.input({ target }), {
      ...tree,
      [section]: { Tree: tree },
    });
  }
});

Deno.test("decoding agrees with another library's reading of our JSON Schema", () => {
  const theirs = z.fromJSONSchema(Post["~standard"].jsonSchema.input({ target }));
  const mostly = (usual: fc.Arbitrary<unknown>) =>
    fc.oneof({ arbitrary: usual, weight: 9 }, { arbitrary: fc.jsonValue(), weight: 1 });
  const posts = fc.record({
    title: mostly(fc.string({ maxLength: 4 })),
    rank: mostly(fc.integer({ min: -1, max: 5 })),
    state: mostly(fc.constantFrom("a", "b", null)),
    at: mostly(fc.tuple(fc.integer(), fc.boolean())),
    tags: mostly(fc.array(fc.string(), { maxLength: 2 })),
  }, { requiredKeys: ["title", "state"], noNullPrototype: true });
  let accepted = 0;
  fc.assert(
    fc.property(mostly(posts), (input) => {
      const [ours, reference] = [Schema.decode(Post, input), theirs.safeParse(input)];
      assert.deepEqual(ours.tag === "Ok" ? ours.value : undefined, reference.data);
      if (ours.tag === "Ok") accepted++;
    }),
    { seed: 4, numRuns: 1_000 },
  );
  assert.ok(accepted > 100 && accepted < 900);
});
