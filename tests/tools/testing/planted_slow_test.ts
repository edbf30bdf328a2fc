import { deepStrictEqual as deepEqual, match, ok } from "node:assert/strict";
import { SimulationError } from "@typelang/core/testing";
import { PLANTED } from "./planted.ts";

for (const [name, { says, run }] of Object.entries(PLANTED)) {
  Deno.test(`finds ${name}, and its schedule fails again`, async () => {
    const error = await run(false).catch((error) => error);
    ok(error instanceof SimulationError, Deno.inspect(error));
    match(error.message, says);
    const again = await run(false, { schedule: error.schedule }).catch((error) => error);
    const outline = ({ steps }: SimulationError) => steps.map(({ who, what }) => [who, what[0]]);
    deepEqual(outline(again), outline(error));
  });

  Deno.test(`passes the fix for ${name}`, async () => {
    const { runs, exhausted } = await run(true, { runs: 700 });
    ok(runs > 1 && exhausted === runs < 700, `${runs} runs`);
  });
}
