import { deepStrictEqual as deepEqual } from "node:assert/strict";
import { Async, pipe } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import { add, ignored, runner, saved } from "./rig.ts";

Deno.test("a timeout never lands between a write and its result, wherever the run pauses", async () => {
  using database = Sql.sqlite(":memory:");
  const run = runner(database);
  await run(Sql.run(sql`create table t (n integer primary key)`));
  // It outlasts the timeout and the scheduler's slice, so that the next pause lets the timer fire.
  const stall = Async.try(() => {
    for (const end = performance.now() + 9; performance.now() < end;);
  });
  const savepoint = (steps: number) =>
    Sql.transaction(function* () {
      yield* add(1);
      for (let step = 0; step < steps; step++) yield* Async.now();
      yield* stall;
    });
  for (let steps = 128; steps < 256; steps += 2) {
    const said = await run(Sql.transaction(function* () {
      return yield* ignored(pipe(savepoint(steps), Async.timeout(2)));
    }));
    deepEqual(await run(saved), said === "caught" ? [] : [1], `after ${steps} steps`);
    await run(Sql.run(sql`delete from t`));
  }
});
