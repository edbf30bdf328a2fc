/** The note that a request leaves before it does anything that may stand. */
import { deepStrictEqual as deepEqual } from "node:assert/strict";
import { Async, gen, par, type Program } from "@typelang/core";
import { createApp, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { beforeFirstWrite } from "../../server/hooks.ts";
import { add, all, ignored, saved, stop } from "../storage/sql/rig.ts";
import { call } from "../support/apps.ts";

/** The rows in the end, of which 0 is the note, and those that an outside write found. */
async function noted(make: (outside: Program<unknown, unknown>) => Program<unknown, unknown>) {
  const found: unknown[] = [];
  const outside = gen(function* () {
    yield* Async.try(() => {});
    found.push(yield* saved);
  });
  await using app = createApp({
    routes: [route("POST /", function* () {
      yield* beforeFirstWrite(add(0));
      yield* ignored(make(outside));
      return text("Done");
    })],
    handlers: [Sql.sqlite(":memory:")],
  });
  await app.run(Sql.run(sql`create table t (n integer primary key)`));
  deepEqual((await call(app, "POST /")).status, 200);
  return [await app.run(saved), ...found];
}

Deno.test("reads and a transaction that rolls back leave no note", async () => {
  deepEqual(await noted(() => all(saved, Async.now(), Sql.transaction(all(add(1), stop)))), [[]]);
});

Deno.test("it is written once, with the first commit or before the first other write", async () => {
  deepEqual(await noted(() => all(Sql.transaction(add(1)), add(2))), [[0, 1, 2]]);
  deepEqual(await noted(() => all(add(1), Sql.transaction(add(2)))), [[0, 1, 2]]);
  deepEqual(await noted((outside) => par.all([outside, outside])), [[0], [0], [0]]);
});

Deno.test("it outlasts a rollback, if the transaction had made an outside write", async () => {
  deepEqual(
    await noted((outside) =>
      Sql.transaction(all(add(1), Sql.transaction(par.all([outside])), stop))
    ),
    [[0], [0, 1]],
  );
});
