/** Ways in which data could be doubled or dropped with no error. */
import {
  deepStrictEqual as deepEqual,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Async, pipe, Secret } from "@typelang/core";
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

Deno.test("a migration inside a transaction is refused, and nothing of it runs", async () => {
  using database = Sql.sqlite(":memory:");
  const run = runner(database);
  const migrate = Sql.migrate([{ name: "t", up: sql`create table t (n integer)` }]);
  await rejects(run(Sql.transaction(migrate)), /call Sql.migrate outside Sql.transaction/);
  deepEqual(await run(migrate), ["t"]);
});

Deno.test("sql.json refuses what JSON would lose", async () => {
  for (const lost of [new Map([[1, 2]]), new Set([1]), Secret.of("key"), NaN, Infinity]) {
    throws(() => sql.json(lost), /JSON would lose the \w+$/);
    throws(() => sql.json([{ price: lost }]), /JSON would lose the \w+ at "price"/);
  }
  using database = Sql.sqlite(":memory:");
  const row = await runner(database)(Sql.first(sql`select ${sql.json({ at: new Date(0) })} as v`));
  equal(row!.v, '{"at":"1970-01-01T00:00:00.000Z"}');
});

Deno.test("the manual's ways to keep cents whole and to compare times work on SQLite", async () => {
  using database = Sql.sqlite(":memory:");
  const run = runner(database);
  await run(Sql.run(sql`create table paid (
    cents bigint check (cents = cast(cents as integer)), at timestamptz default current_timestamp)`));
  const pay = (cents: number | string) =>
    run(Sql.run(sql`insert into paid (cents) values (${cents})`));
  for (const bad of [19.99 * 100, "abc"]) await rejects(pay(bad), { kind: "check" });
  await pay(1999);
  const earlier = new Date(Date.now() - 60_000);
  deepEqual(
    await run(Sql.rows(sql`select 1 from paid where unixepoch(at) < unixepoch(${earlier})`)),
    [],
  );
});
