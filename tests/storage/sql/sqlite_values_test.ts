/** What SQLite would let through by itself: times of two forms, and values of the wrong type. */
import {
  deepStrictEqual as deepEqual,
  match,
  ok,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { readdirSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { type Fragment, Sql, sql } from "@typelang/core/sql";
import * as fc from "fast-check";
import { all, ignored, type Run, runner, sqliteFile, stop } from "./rig.ts";
import { Secret } from "@typelang/core";

const script = (text: string) => Sql.run(sql.unsafe(text));
const numbers = async (run: Run, query: Fragment) => (await run(Sql.rows(query))).map(({ n }) => n);
const hour = (n: number) => new Date(Date.UTC(2031, 1, 3, n));
/** The form of SQLite's own clock. */
const native = (date: Date) => date.toISOString().replace("T", " ").slice(0, 19);

Deno.test("times are compared rightly in a file that has both forms, which stays as it is", async () => {
  const row = fc.record({ at: fc.nat(30), isDate: fc.boolean() });
  const property = fc.asyncProperty(
    fc.array(row, { minLength: 1 }),
    fc.nat(30),
    async (rows, x) => {
      using file = sqliteFile();
      const bare = new DatabaseSync(file.path);
      bare.exec(
        "pragma synchronous = off; create table e (n integer, at timestamptz default current_timestamp)",
      );
      for (const [n, { at, isDate }] of rows.entries()) {
        bare.prepare("insert into e values (?, ?)").run(
          n,
          isDate ? hour(at).toISOString() : native(hour(at)),
        );
      }
      const stored = () => [
        bare.prepare("select * from e").all(),
        bare.prepare("select * from sqlite_schema").all(),
      ];
      const before = stored();
      const run = runner(file.open());
      const sorted = rows.map(({ at }, n) => ({ at, n })).sort((a, b) => a.at - b.at);
      const clock = sql`datetime(${native(hour(x))})`;
      for (const it of [sql`${hour(x)}`, clock]) {
        const tests: [Fragment, (at: number, n: number) => boolean][] = [
          [sql`at > ${it}`, (at) => at > x],
          [sql`${it} >= e."at"`, (at) => at <= x],
          [sql`not at <> ${it} and n >= ${0}`, (at) => at === x],
          [sql`at not between ${hour(3)} and ${it}`, (at) => at < 3 || at > x],
          [sql`at in (${it}, ${hour(1)})`, (at) => at === x || at === 1],
          [sql`(at, n) > (${it}, ${2})`, (at, n) => at > x || at === x && n > 2],
          [sql`(at, n) not in ((${it}, -1), (${it}, -2))`, () => true],
          [sql`coalesce(at, ${it}) < ${it}`, (at) => at < x],
          [sql`at = (select max(at) from e)`, (at) => at === sorted.at(-1)!.at],
        ];
        for (const [test, holds] of tests) {
          deepEqual(
            await numbers(run, sql`select n from e where ${test} order by at, n`),
            sorted.filter(({ at, n }) => holds(at, n)).map(({ n }) => n),
          );
        }
      }
      deepEqual(Object.keys((await run(Sql.first(sql`select max(at), min(n) from e`)))!), [
        "max(at)",
        "min(n)",
      ]);
      deepEqual(stored(), before);
      bare.close();
    },
  );
  await fc.assert(property, { seed: 23, numRuns: 12 });
});

Deno.test("times of one form use their index, until another connection writes the other", async () => {
  using file = sqliteFile();
  const [run, other] = [runner(file.open()), runner(file.open())];
  await run(script(`create table e (n integer, at timestamp default current_timestamp);
    create index by_time on e (at); insert into e (n) values (0); insert into e values (1, datetime('now'));
    update e set at = current_timestamp where n = 1`));
  await run(Sql.insert("e", [{ n: 2, at: hour(2) }]));
  const later = sql`select n from e where at > ${hour(1)} order by at`;
  const plan = await run(Sql.rows(sql`explain query plan ${later}`));
  match(plan.map(({ detail }) => detail).join(), /^SEARCH e USING INDEX by_time \(at>\?\)$/);
  deepEqual(await numbers(run, later), [2]);
  const odd = Sql.insert("e", [{ n: 3, at: native(hour(3)) }]);
  await rejects(other(Sql.transaction(all(odd, stop))), { tag: "Stop" });
  await other(odd);
  deepEqual([await numbers(run, later), await numbers(other, later)], [[2, 3], [2, 3]]);
});

Deno.test("a view, a trigger and a text column compare with the clock rightly", async () => {
  const run = runner(Sql.sqlite(":memory:"));
  await run(script(`create table e (n integer, at timestamp, plain text);
    create view live as select n from e where at > current_timestamp;
    create trigger stale after insert on e when new.at < current_timestamp begin
      update e set n = -n where n = new.n; end`));
  const [past, future] = [new Date(Date.now() - 2_000), new Date(Date.now() + 60_000)];
  await run(
    Sql.insert("e", [{ n: 1, at: past, plain: past }, { n: 2, at: future, plain: native(future) }]),
  );
  deepEqual(await numbers(run, sql`select n from live`), [2]);
  deepEqual(await numbers(run, sql`select n from e where plain < datetime('now')`), [-1]);
});

Deno.test("a value of the wrong type is refused however it is written, as the schema changes", async () => {
  using file = sqliteFile();
  const [run, other] = [runner(file.open()), runner(file.open())];
  const refused = (text: string) => rejects(run(script(text)), { kind: "value" });
  await refused("create table m (n integer); insert into m values (1.5)");
  await run(
    script("create table m (n integer, price numeric(10, 2)); insert into m values (3, 0.1 + 0.2)"),
  );
  await refused("update m set n = n * 1.1");
  await refused("update m set n = n + 9223372036854775807");
  await refused("update m set n = -9223372036854775807 - n");
  await refused("update m set n = x'31'");
  await refused("update m set n = ''");
  const half = script("insert into m values (8, 0), (8.5, 0)");
  await run(Sql.transaction(ignored(half)));
  await run(ignored(half));
  deepEqual(await numbers(run, sql`select n from m`), [3]);
  await refused("insert or ignore into m select n / 2.0, 0 from m");
  await refused("update m set price = price * 1.01");
  await run(script("alter table m drop price; alter table m add k integer"));
  await refused("update m set k = 'abc'");
  await rejects(
    run(Sql.transaction(all(script("alter table m drop k; update m set n = 4"), stop))),
  );
  await refused("update m set k = 'abc'");
  await other(script("drop table m"));
  await run(
    script("create table m (z integer); insert into m values (1); alter table m rename to w"),
  );
  await other(script("alter table w add y integer"));
  await refused("update w set y = 0.5");
});

Deno.test("a row that an earlier release let in can still be read and updated", async () => {
  using file = sqliteFile();
  const bare = new DatabaseSync(file.path);
  bare.exec("create table m (n integer, k integer); insert into m values (1998.99, 1)");
  bare.close();
  const update = sql`update m set n = n, k = 2 returning *`;
  deepEqual(await runner(file.open())(Sql.rows(update)), [{ n: 1998.99, k: 2 }]);
});

Deno.test("a pragma or a temporary table ends with its transaction, and an array is refused", async () => {
  const run = runner(Sql.sqlite(":memory:"));
  await run(script("create table m (n integer check (n > 0))"));
  const changes = ["pragma ignore_check_constraints = on", "create temp table m (n integer)"];
  for (const change of changes) {
    await rejects(run(script(change)), /Put it in Sql.transaction/);
    for (const program of [Sql.transaction(script(change)), script(`${change}; select 1`)]) {
      await run(program);
      await rejects(run(script("insert into m values (0)")), { kind: "check" });
      await rejects(run(script("insert into m values (1.5)")), { kind: "value" });
    }
  }
  await rejects(run(Sql.rows(sql`select ${sql.array([1])}`)), /SQLite has no arrays/);
});

Deno.test("a migration that fails closes the file", async () => {
  for (const transaction of [true, false]) {
    using file = sqliteFile();
    await rejects(
      runner(file.open())(Sql.migrate([{ name: "m", up: sql`nonsense`, transaction }])),
    );
    ok(!readdirSync(file.folder).includes("test.db-wal"));
  }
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
