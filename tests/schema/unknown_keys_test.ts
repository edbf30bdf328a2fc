import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Schema } from "@typelang/core/schema";

const NAMES = ["b", "a", "7", "__proto__", "constructor"];

Deno.test("unknown keys are dropped alike whether or not every field is present", () => {
  const fields = Object.fromEntries(NAMES.map((name) => [name, Schema.Trimmed]));
  const full = Schema.Struct(fields);
  // The field that is never sent makes this one take the general way.
  const partial = Schema.Struct({ ...fields, absent: Schema.optional(Schema.String) });
  const sent = fc.shuffledSubarray([...NAMES, "secret", "toJSON"], { minLength: 6 });
  const values = fc.array(fc.constantFrom("x", "x", "x", " y ", " y ", 1), { minLength: 7 });
  const seen = new Set<string>();
  fc.assert(
    fc.property(sent, values, (names, values) => {
      const input = Object.fromEntries(names.map((name, at) => [name, values[at]]));
      const [quick, plain] = [full, partial].map((schema) => {
        const result = Schema.decode(schema as Schema<unknown>, input, { errors: "all" });
        seen.add(result.tag);
        return JSON.stringify(result.tag === "Ok" ? result.value : result.error.issues);
      });
      assert.equal(quick, plain);
      assert.doesNotMatch(quick, /secret/);
    }),
    { seed: 1, numRuns: 300 },
  );
  assert.equal(seen.size, 2);
});
