/** Lost values are looked for only if the text hints at one, and by a walk. A replacer sees every value. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Secret } from "@typelang/core";
import { writeJson } from "../../runtime/json.ts";

class Box {
  constructor(readonly inside: unknown) {}
}

const leaf = fc.oneof(
  {
    weight: 12,
    arbitrary: fc.constantFrom(1, "{}", "null", null, undefined, true, 2n, {}, [], new Date(0)),
  },
  {
    weight: 1,
    arbitrary: fc.constantFrom(new Map([[1, 2]]), new Set([1]), NaN, new Date(NaN), Secret.of("s")),
  },
);
const { value: values } = fc.letrec((again) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    leaf,
    fc.array(again("value"), { maxLength: 3 }),
    fc.dictionary(fc.constantFrom("a", "constructor", "__proto__"), again("value")),
    again("value").map((inside) => new Box(inside)),
    fc.tuple(again("value"), again("value")).map(([hidden, shown]) => ({
      hidden,
      toJSON: () => [shown],
    })),
  ),
}));

/** The text, or the key of the first value that is lost. */
function plainly(root: unknown, isStrict: boolean): { text?: string; lostAt?: string } {
  let lostAt: string | undefined;
  const text = JSON.stringify(root, function (key, value) {
    const given = this[key];
    const changes = given instanceof Secret || given instanceof Date && value === null ||
      Number.isNaN(value);
    if (value instanceof Map || value instanceof Set || isStrict && changes) lostAt ??= key;
    return typeof value === "bigint" ? `${value}` : value;
  });
  return lostAt === undefined ? { text } : { lostAt };
}

Deno.test("JSON is written, or refused, as it would be by a replacer", () => {
  let refusals = 0;
  fc.assert(
    fc.property(values, fc.constantFrom("visitor", "service"), (value, reader) => {
      const { text, lostAt } = plainly([value], reader === "service");
      const write = () => writeJson([value], "write", reader);
      if (lostAt === undefined) return assert.equal(write(), text);
      refusals++;
      assert.throws(write, new RegExp(`Cannot write: got [\\w ]+ at "${lostAt}"; `));
    }),
    { seed: 1, numRuns: 2_000 },
  );
  assert.ok(refusals > 50);
});

Deno.test("a loss is found beside a bigint, and behind a function's toJSON", () => {
  const error = Object.assign(new Error("Sold out"), { code: 7 });
  assert.throws(() => writeJson({ id: 1n, error }, "write", "service"), /an Error at "error"/);
  const seats = Object.assign(() => {}, { toJSON: () => new Set([1]) });
  assert.throws(() => writeJson({ seats }, "write", "visitor"), /a Set at "seats"/);
});
