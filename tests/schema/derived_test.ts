import assert from "node:assert/strict";
import { Schema } from "@typelang/core/schema";
import { issuesOf, valueOf } from "./outcomes.ts";

const User = Schema.Struct({
  id: Schema.Number,
  name: Schema.String,
  role: Schema.optional(Schema.Literal("admin", "guest"), { default: "guest" }),
}).annotate({ identifier: "User" });

Deno.test("partial lets every field be absent, fills in no default, and still checks", () => {
  const Change = Schema.partial(User);
  const change: { id?: number; name?: string; role?: "admin" | "guest" } = valueOf(Change, {});
  assert.deepEqual(change, {});
  // @ts-expect-error: it may be absent
  valueOf(Change, { id: 1 }).id satisfies number;
  assert.deepEqual(issuesOf(Change, { name: 1 }), ["name: Expected string, actual 1"]);
});

Deno.test("pick and omit choose fields, keep defaults, and drop the struct's name", () => {
  const input = { id: 1, name: "Ada" };
  const picked = valueOf(Schema.pick(User, "name", "role"), input);
  assert.deepEqual(picked satisfies { name: string; role: string }, { name: "Ada", role: "guest" });
  // @ts-expect-error: it was not picked
  void picked.id;
  const Name = Schema.omit(User, "id", "role");
  assert.deepEqual(valueOf(Name, input) satisfies { name: string }, { name: "Ada" });
  assert.deepEqual(issuesOf(Name, 1), ["Expected { readonly name: string }, actual 1"]);
  assert.deepEqual(valueOf(Schema.partial(Schema.omit(User, "id")), { id: 1 }), {});
});

Deno.test("a struct made from a secret one is secret", () => {
  const Name = Schema.pick(User.annotate({ secret: true }), "name");
  assert.deepEqual(issuesOf(Name, { name: 1 }), ["name: Expected string, actual <redacted>"]);
});

Deno.test("a misspelt field, or a struct whose checks would be lost, is refused", () => {
  // @ts-expect-error: no such field
  assert.throws(() => Schema.omit(User, "hash"), /Cannot omit fields: .* no field "hash"/);
  // @ts-expect-error: not a struct any more
  assert.throws(() => Schema.partial(User.check(Schema.filter(() => true))), /not a struct/);
});
