import assert from "node:assert/strict";
import { Schema, type StandardSchema } from "@typelang/core/schema";
import { valueOf } from "./outcomes.ts";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends (<T>() => T extends B ? 1 : 2) ? true
  : false;

Deno.test("the decoded type is inferred from the schema", () => {
  const Order = Schema.Struct({
    state: Schema.Literal("open", "paid"),
    note: Schema.optional(Schema.String),
    count: Schema.optional(Schema.Number, { default: 1 }),
    due: Schema.nullable(Schema.Date),
    at: Schema.Tuple(Schema.Number, Schema.String),
    tags: Schema.Array(Schema.Union(Schema.String, Schema.Boolean)),
    stock: Schema.Record(Schema.String, Schema.Number),
    size: Schema.transform(Schema.String, Schema.Number, (text) => text.length),
  });
  type Expected = {
    readonly state: "open" | "paid";
    readonly note?: string;
    readonly count: number;
    readonly due: Date | null;
    readonly at: readonly [number, string];
    readonly tags: readonly (string | boolean)[];
    readonly stock: { readonly [key: string]: number };
    readonly size: number;
  };
  true satisfies Same<typeof Order.Type, Expected>;
  Order satisfies StandardSchema<Expected>;
  const sent = { state: "open", due: null, at: [1, "a"], tags: [], stock: {} };
  assert.deepEqual(valueOf(Order, { ...sent, size: "abc" }), { ...sent, count: 1, size: 3 });
});

Deno.test("checks and defaults must fit their schema", () => {
  // @ts-expect-error: a number has no length
  Schema.Number.check(Schema.minLength(1));
  // @ts-expect-error: a date is not compared with a number
  Schema.Date.check(Schema.min(1));
  // @ts-expect-error: the default is not a number
  Schema.optional(Schema.Number, { default: "1" });
  // @ts-expect-error: the schema gives a string
  Schema.String satisfies Schema<number>;
  // @ts-expect-error: only a struct's field can be optional
  assert.throws(() => Schema.Array(Schema.optional(Schema.String)), /not a typelang schema/);
});
