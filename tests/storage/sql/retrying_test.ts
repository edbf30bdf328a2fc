/** `Async.retry` and error replies, around statements that did or did not change a row. */
import assert from "node:assert/strict";
import { Async, defineInterface, gen, op, pipe, type Program } from "@typelang/core";
import { createApp, json, negotiate, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { faithful, rig } from "../../tools/replay/rig.ts";
import { call } from "../../support/apps.ts";
import { all, ignored, stop } from "./rig.ts";

const Card = defineInterface("Card", {
  charge: op<() => void>({ kind: "write" }),
  undeclared: op<() => void>(),
});
const insert = Sql.run(sql`insert into t values (1)`);
type Work = Program<unknown, never>;

async function shop(answer: () => unknown) {
  const recording = rig();
  const app = createApp({
    routes: [route("POST /", answer as () => Response)],
    middleware: [recording.recorder],
    handlers: [Sql.sqlite(":memory:"), Card.handler({ charge() {}, undeclared() {} })],
  });
  await app.run(Sql.run(sql`create table t (n integer)`));
  const response = await call(app, "POST /");
  await app.idle();
  const rows = (await app.run(Sql.rows(sql`select n from t`))).length;
  return { app, response, rows, recorded: JSON.stringify(recording.saved[0]) };
}

/** How often `work`, followed by a failure, is attempted. A replay must come to the same. */
async function attempts(work: unknown, around = (program: Work): unknown => program, policy = {}) {
  const { app, response, recorded } = await shop(function* () {
    let count = 0;
    const attempt = gen(function* () {
      count++;
      yield* all(work as Work, stop);
    });
    yield* around(ignored(pipe(attempt, Async.retry({ times: 2, ...policy }))) as Work) as Work;
    return json(count);
  });
  const count = await response.text();
  assert.deepEqual(await faithful(app, recorded), [200, count]);
  return Number(count);
}

Deno.test("an attempt that has changed something is repeated only if `while` asks", async () => {
  const returning = sql`insert into t values (1) returning n`;
  const changes = [
    insert,
    Sql.first(returning),
    Sql.rows(returning),
    Sql.transaction(insert),
    Card.charge(),
    ignored(Sql.transaction(all(Card.charge(), stop))),
  ];
  for (const work of changes) {
    for (const around of [undefined, Sql.transaction]) {
      assert.equal(await attempts(work, around), 1);
      assert.equal(await attempts(work, around, { while: () => true }), 3);
    }
  }
});

Deno.test("one that changed no row, or was rolled back, is repeated", async () => {
  const update = Sql.run(sql`update t set n = 2`);
  const harmless = [
    update,
    Sql.first(sql`update t set n = 2 returning n`),
    Sql.rows(sql`select 1`),
    Sql.transaction(update),
    Sql.transaction(all(insert, stop)),
    Card.undeclared(),
    Async.try(() => {}),
  ];
  for (const work of harmless) {
    for (const around of [undefined, Sql.transaction]) {
      assert.equal(await attempts(work, around), 3);
    }
  }
});

Deno.test("a transaction fails with the error that `negotiate` chooses, which is made once", async () => {
  for (const [status, rows] of [[409, 0], [201, 1]]) {
    let made = 0;
    const seen = await shop(() =>
      Sql.transaction(function* () {
        yield* insert;
        return negotiate({ "application/json": () => json(++made, { status }) });
      })
    );
    assert.deepEqual([seen.response.status, seen.rows, made], [status, rows, 1]);
  }
});
