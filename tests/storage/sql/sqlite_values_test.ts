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

Deno.test("times are compared rightly in a file that has both forms", async () => {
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
      const stored = bare.prepare("select at from e order by n").all().map(({ at }) => at);
      deepEqual(stored, rows.map(({ at }) => hour(at).toISOString()));
      bare.close();
    },
  );
  await fc.assert(property, { seed: 23, numRuns: 12 });
});

Deno.test("however a query reaches them, times of both forms give what times of one form give", async () => {
  const schema = `pragma synchronous = off;
    create table e (n integer, at timestamp, twice as (n * 2)); create table f (k integer, end datetime);
    create table copy (n integer, at timestamp);
    create view renamed (id, x) as select n, at from e -- why
    ; create view late as select id, x as y from renamed where x > CLOCK;
    create view every as select n, at from e union all select * from f;
    create view newest as select n from e order by at desc, n limit 2`;
  const queries = [
    "select n, x from (select n, at as x from e) order by x, n",
    "select n from (select n, at x from e) s where s.x > $1 order by n",
    "select n, at as x from e order by x desc, 1",
    "select * from e order by 2, 1",
    "select n, end as at from e, f where k = 0 order by at, n",
    "with w (a, b) as (select n, at from e), v as (select a, b as c from w) select a from v order by c, a",
    "with w (a, b) as (select * from f) select a from w where b <= $1 order by b, a",
    "with now (it) as (values (CLOCK)) select n from now, (select n, at as x from e) where x > it order by n",
    "select n, at from e union all select k, end from f order by at, n",
    "select e.n, e.at from e union all select * from f order by e.at desc, 1",
    "select at from e union select end from f order by 1",
    "select at from e intersect select end from f order by 1",
    "select at from e except select CLOCK order by 1",
    "select g.k, g.end from f as g join e on n = k union select 9, CLOCK order by 2, 1",
    "select k from (select * from f union all select n, at from e) order by end, k",
    "select n from e where n in (select 0 union select k from f) order by at, n",
    "with w as (select * from f) select k from (select * from w union all select * from w) order by k",
    "select n from e where at < x'ff' order by n",
    "select * from e join (select end as at from f) using (at) order by n",
    "select * from (select at from e) union select end from f order by 1",
    "select n from e order by coalesce(nullif(at, $1), CLOCK), n",
    "select n, max(at, CLOCK) as x from e order by n",
    "select n from e where at > '' || CLOCK and CLOCK || '' < at order by n",
    "select n from e where at > json_array(CLOCK) ->> 0 order by n",
    "select n, lag(at) over (order by n) < CLOCK as x from e order by n",
    "with e as (select 1 as at) select * from main.late order by id",
    "select distinct at from e order by at",
    "select at, count(*) as n from e group by at order by at",
    "select count(distinct at) as n from e",
    "select n, count(*) over (partition by at) as same from e order by n",
    "select n from (select n, lag(at) over (order by n) as x from e) order by x, n",
    "select n from e where at in (select end from f) order by n",
    "select n from e where (n, at) not in (select k, end from f) order by n",
    "select n from e where (select max(end) from f) > (select at) order by n",
    "select n from e where at is not $1 and at is not null order by n",
    "select n from e where at < case when n > 1 then CLOCK else $1 end order by n",
    "select k, case end when $1 then 1 else 0 end as hit from f order by k",
    "select k from f where end >= CLOCK order by k",
    "select n, k from e join f on at = end order by n, k",
    "select * from renamed order by x, id",
    "with recursive one as (select 1) select id, y from late, one order by id",
    "select * from every order by at, n",
    "select * from newest",
    "insert into copy select id, y from late returning n",
    "delete from e where n in (select n from newest) returning n",
  ];
  const hours = fc.array(fc.tuple(fc.nat(5), fc.boolean()), { minLength: 4, maxLength: 8 });
  const property = fc.asyncProperty(hours, hours, async (e, f) => {
    using file = sqliteFile();
    const [mixed, uniform] = [new DatabaseSync(file.path), new DatabaseSync(":memory:")];
    const [ours, theirs] = [`datetime('${native(hour(2))}')`, `'${hour(2).toISOString()}'`];
    mixed.exec(schema.replaceAll("CLOCK", ours));
    uniform.exec(schema.replaceAll("CLOCK", theirs));
    for (const [table, rows] of Object.entries({ e, f })) {
      for (const [n, [at, isDate]] of rows.entries()) {
        const [insert, time] = [`insert into ${table} values (${n}, ?)`, hour(at).toISOString()];
        mixed.prepare(insert).run(isDate ? time : native(hour(at)));
        uniform.prepare(insert).run(time);
      }
    }
    mixed.close();
    const run = runner(file.open());
    const plain = (rows: unknown) => JSON.parse(JSON.stringify(rows));
    for (const query of queries) {
      const parameters = query.includes("$1") ? [hour(3)] : [];
      const rows = await run(Sql.rows({ sql: query.replaceAll("CLOCK", ours), parameters }));
      const expected = uniform.prepare(query.replaceAll("CLOCK", theirs).replace("$1", "?"))
        .all(...parameters.map((date) => date.toISOString()));
      deepEqual(plain(rows), plain(expected), query);
    }
    ok((await run(Sql.first(sql`select at from e union select end from f`)))!.at instanceof Date);
    uniform.close();
  });
  await fc.assert(property, { seed: 23, numRuns: 8, endOnFailure: true });
});

Deno.test("digits that a decimal would lose are refused, however they come to it", async () => {
  const run = runner(Sql.sqlite(":memory:"));
  await run(
    script(`create table m (id integer primary key, price numeric(38, 18), whole numeric(20));
    create table staged (id integer, price text, whole text); insert into m values (1, 0, 0)`),
  );
  const writes = (it: string) => [
    sql`insert into m select * from staged where true on conflict do update set price = excluded.price`,
    sql`replace into m (price, id) with s as (select price from staged) select price, 1 from s`,
    sql`replace into m (id, price) select 1, ${it}`,
    sql`replace into m (id, price) select 1, ${sql.unsafe(it)} union all select 2, 0`,
    sql`replace into m (id, price) values (1, coalesce(${it}, 0))`,
    sql`update m set price = (select max(price) from staged), whole = 1`,
    sql`update m set (whole, price) = (select 1, price from staged)`,
    sql`update m set price = s.price || '' from staged s`,
    sql`update m set price = ${sql.json({ it })} ->> 'it'`,
  ];
  const price = async () => (await run(Sql.first(sql`select price from m`)))!.price;
  for (const it of ["1.000000000000000001", "-1000000000000000001e-18", "12.500000000000000000"]) {
    await run(script("delete from staged"));
    await run(Sql.insert("staged", [{ id: 1, price: it, whole: "123456789012345678" }]));
    for (const write of writes(it)) {
      await run(script("update m set price = 0"));
      const outcome = await run(Sql.run(write)).then(price, ({ kind, message }) => [kind, message]);
      const refusal = ["value", "cannot store this value in m.price"];
      deepEqual(outcome, it.startsWith("12") ? it : refusal);
      if (outcome !== it) deepEqual(await price(), "0.000000000000000000");
    }
  }
  const copy = sql`replace into m select * from staged returning whole`;
  deepEqual(await run(Sql.rows(copy)), [{ whole: "123456789012345678" }]);
});

Deno.test("a decimal is rounded to its places, and digits that arithmetic may lose are refused", async () => {
  const run = runner(Sql.sqlite(":memory:"));
  await run(
    script(`create table m (p numeric(20, 2), tax numeric(10, 2) as (p * 0.19), i bigint)`),
  );
  const put = (write: Fragment) => run(Sql.first(sql`${write} returning p, tax, i`));
  deepEqual(await put(sql`insert into m values (9.99, ${"9007199254740993.0"})`), {
    p: "9.99",
    tax: "1.90",
    i: 9007199254740993n,
  });
  await rejects(put(sql`update m set i = ${"9007199254740993.5"}`), { kind: "value" });
  await put(sql`update m set p = ${"1000000000000000.00"}`);
  await rejects(put(sql`update m set p = p + ${"0.01"}`), { kind: "value" });
});

Deno.test("times use their index, in whatever form they were written", async () => {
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

Deno.test("a read that was planned before another connection's change ends as a new one does", async () => {
  using file = sqliteFile();
  const [run, other] = [runner(file.open()), runner(file.open())];
  await other(script("create table e (n integer, at timestamp); create table f (k integer)"));
  await other(Sql.insert("e", [{ n: 1, at: hour(2) }]));
  const queries = [
    sql`select * from e order by n`,
    sql`select * from e left join f on true order by 1`,
    sql`select n from e where at > ${hour(1)} order by at`,
  ];
  const changes = [
    "insert into f values (1)",
    "alter table e add spare boolean default 1",
    `insert into e values (2, '${native(hour(3))}', 0)`,
    "alter table e rename spare to k",
    "alter table e drop k; alter table e add other integer default 1",
    "drop table f",
    "create table f (z)",
  ];
  const outcome = (run: Run, program: Parameters<Run>[0]) => run(program).catch(String);
  for (const change of changes) {
    await other(script(change));
    const fresh = runner(file.open());
    for (const query of [...queries, ...queries]) {
      for (const read of [Sql.first(query), Sql.rows(query)] as Parameters<Run>[0][]) {
        deepEqual(await outcome(run, read), await outcome(fresh, Sql.transaction(read)), change);
      }
    }
    queries.push(queries.shift()!);
  }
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
  await refused("update m set price = price * 1e9");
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

Deno.test("a row whose id is past 2⁵³ is written and counted", async () => {
  const run = runner(Sql.sqlite(":memory:"));
  await run(script("create table m (id integer primary key)"));
  deepEqual(await run(Sql.insert("m", [{ id: 2n ** 62n }])), { changes: 1 });
  deepEqual(await run(Sql.rows(sql`insert into m values (null)`)), []);
  deepEqual(await run(Sql.first(sql`select max(id) as id from m`)), { id: 2n ** 62n + 1n });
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
    throws(() => sql.json(lost), /Cannot use sql.json: got (?:a )?\w+;/);
    throws(() => sql.json([{ price: lost }]), /Cannot use sql.json: got (?:a )?\w+ at "price";/);
  }
  using database = Sql.sqlite(":memory:");
  const row = await runner(database)(Sql.first(sql`select ${sql.json({ at: new Date(0) })} as v`));
  equal(row!.v, '{"at":"1970-01-01T00:00:00.000Z"}');
});
