import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { Async, par } from "@typelang/core";
import { Jobs, workflow } from "@typelang/core/jobs";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { createApp, json, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";

Deno.test("a run, and the request that waits for it, can be recorded and replayed", async () => {
  const flow = workflow("recorded", {}, function* (_, run) {
    yield* run.transaction("a", () => Sql.first(sql`select 1 as one`));
    return yield* par.map([20, 1], (ms) =>
      run.step("b", function* () {
        yield* Async.sleep(ms);
        return ms;
      }));
  });
  const begin = route("POST /", function* () {
    return json(yield* flow.state(yield* flow.start(), { waitMs: 30_000 }));
  });
  const kept: Recording[] = [];
  await using app = createApp({
    routes: [begin],
    jobs: [flow],
    middleware: [recorder({ when: () => true, save: (recording) => kept.push(recording) })],
    handlers: [Sql.sqlite(":memory:"), Jobs.sqlite()],
  });
  const response = await app.fetch(new Request("http://localhost/", { method: "POST" }));
  deepEqual(await response.json(), { tag: "Done", value: [20, 1] });
  await app.idle();
  equal(kept.length, 2);
  for (const recording of kept.splice(0)) {
    const { divergence, defects } = await replay(app, recording);
    deepEqual([divergence, defects], [undefined, []]);
  }
});
