import { deepStrictEqual as deepEqual, rejects, strictEqual as equal } from "node:assert/strict";
import { readdirSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { Async, par, pipe } from "@typelang/core";
import { createApp, perApp } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { eventually } from "../../support/wire.ts";
import { runsDrizzleOnSqlite, runsKysely } from "./builders.ts";
import { keepsSqlContract } from "./contract.ts";
import { add, all, gate, ignored, runner, saved, sqliteFile, times } from "./rig.ts";
import { keepsStoreContract } from "./store_contract.ts";

Deno.test("a SQLite file keeps the contract", async (t) => {
  const files: Disposable[] = [];
  await keepsSqlContract(t, () => {
    const file = sqliteFile();
    files.push(file);
    return file.open();
  });
  files.forEach((file) => file[Symbol.dispose]());
});

Deno.test("SQLite in memory keeps the contract", (t) =>
  keepsSqlContract(t, () => Sql.sqlite(":memory:", { waitMs: 60_000 })));

Deno.test("Store.sql on SQLite keeps the store's contract", async (t) => {
  using database = Sql.sqlite(":memory:");
  await keepsStoreContract(t, database);
});

const table = Sql.run(sql`create table t (n integer primary key)`);

Deno.test("Kysely's and Drizzle's queries run on SQLite, with their row types", async () => {
  await runsKysely(runner(Sql.sqlite(":memory:")));
  await runsDrizzleOnSqlite(runner(Sql.sqlite(":memory:")));
});

Deno.test("a write counts its changes as the driver does", async () => {
  const script = `create table t (n integer primary key); create table log (n integer);
    create trigger noted after insert on t begin insert into log values (1), (2); end;
    create trigger skipped before insert on t when new.n = 9 begin select raise(ignore); end;
    create view v as select n from t;
    create trigger through instead of insert on v begin insert into t values (new.n); end`;
  const writes = [
    "insert into t values (1)",
    "insert into t values (2), (3), (9)",
    "insert into t values (9)",
    "insert or ignore into t values (1)",
    "replace into t values (1)",
    "insert into v values (4)",
    "update t set n = n + 10 where n > 1",
    "delete from t where n = 0",
    "delete from t",
  ];
  for (const isAlone of [true, false]) {
    const [run, driver] = [runner(Sql.sqlite(":memory:")), new DatabaseSync(":memory:")];
    driver.exec(script);
    await run(Sql.run(sql.unsafe(script)));
    for (const text of writes) {
      const { changes } = driver.prepare(text).run();
      const write = Sql.run(sql.unsafe(text));
      deepEqual(await run(isAlone ? write : Sql.transaction(write)), { changes }, text);
    }
    driver.close();
  }
});

Deno.test("during a transaction, reads are answered and writers queue in order", async () => {
  using file = sqliteFile();
  const [run, held, leave] = [runner(file.open()), gate(), new AbortController()];
  await run(all(table, Sql.run(sql`create table log (n integer)`)));
  const holder = run(Sql.transaction(all(add(1), held.wait)));
  await held.reached;
  deepEqual(await run(saved), []);
  const log = (n: number) => Sql.run(sql`insert into log values (${n})`);
  const left = run(Sql.transaction(log(-1)), leave.signal);
  const writers = times(20).map((n) => run(n % 2 ? log(n) : Sql.transaction(log(n))));
  leave.abort(new Error("left"));
  await rejects(left, /left/);
  held.open();
  await Promise.all([holder, ...writers]);
  deepEqual((await run(Sql.rows(sql`select n from log`))).map(({ n }) => n), times(20));
});

Deno.test("a long queue of writers does not overflow the stack", async () => {
  const [run, held] = [runner(Sql.sqlite(":memory:", { waitMs: 60_000 })), gate()];
  await run(table);
  const holder = run(Sql.transaction(held.wait));
  const writers = times(5_000).map((n) => run(add(n)));
  held.open();
  await Promise.all([holder, ...writers]);
  equal((await run(saved)).length, 5_000);
});

Deno.test("a lock held here or by another connection is waited for, up to waitMs", async () => {
  using file = sqliteFile();
  const [here, elsewhere] = [runner(file.open({ waitMs: 20 })), runner(file.open())];
  await elsewhere(table);
  for (const [n, [holder, patient]] of [[here, elsewhere], [elsewhere, elsewhere]].entries()) {
    const held = gate();
    const holding = holder(Sql.transaction(held.wait));
    await held.reached;
    const waiting = patient(add(n));
    for (const program of [add(9), Sql.transaction(add(9))]) {
      await rejects(here(program), { tag: "SqlUnavailable", message: /locked for 20 ms/ });
    }
    held.open();
    await Promise.all([holding, waiting]);
  }
  deepEqual(await here(saved), [0, 1]);
});

Deno.test("a queue that never empties still lets another connection write", async () => {
  using file = sqliteFile();
  const [busy, other] = [runner(file.open()), runner(file.open())];
  await busy(table);
  let written = false;
  const again = pipe(Sql.transaction(Async.sleep(1)), Async.repeat({ until: () => written }));
  await Promise.all([busy(par.all([again, again])), other(add(1)).finally(() => written = true)]);
  deepEqual(await busy(saved), [1]);
});

Deno.test("a transaction that SQLite rolls back by itself never goes on outside one", async () => {
  const run = runner(Sql.sqlite(":memory:"));
  await run(table);
  const fatal = Sql.run(sql`insert or rollback into t values (1)`);
  for (const caught of [ignored(fatal), ignored(Sql.transaction(fatal))]) {
    await rejects(run(Sql.transaction(all(add(1), caught, ignored(add(2))))), { kind: "unique" });
  }
  deepEqual(await run(saved), []);
});

Deno.test("columns that another connection adds or drops are read rightly at once", async () => {
  using file = sqliteFile();
  const [run, other] = [runner(file.open()), runner(file.open())];
  const read = () => run(Sql.rows(sql`select * from s`));
  await run(Sql.run(sql`create table s (a text, b text); insert into s values ('a', 'b')`));
  deepEqual(await read(), [{ a: "a", b: "b" }]);
  await other(Sql.run(sql`alter table s add c boolean default true`));
  deepEqual(await read(), [{ a: "a", b: "b", c: true }]);
  await other(Sql.run(sql`alter table s drop a`));
  deepEqual(await read(), [{ b: "b", c: true }]);
});

Deno.test("a migration can rebuild a table, and make a trigger, but not orphan a row", async () => {
  const run = runner(Sql.sqlite(":memory:"));
  const list = [
    sql`create table t (n integer primary key); insert into t values (1);
      create table child (n integer references t (n) on delete cascade); insert into child values (1)`,
    sql`create table next (n integer primary key, more text); insert into next select n, '' from t;
      drop table t; alter table next rename to t`,
    sql`create trigger guard before insert on child begin select raise(abort, 'no') where new.n < 0; end`,
    sql`delete from t`,
  ].map((up, index) => ({ name: `${index}`, up }));
  await rejects(run(Sql.migrate(list)), { kind: "foreignKey" });
  deepEqual(await run(Sql.rows(sql`select n from child`)), [{ n: 1 }]);
  await rejects(run(Sql.run(sql`insert into child values (2)`)), { kind: "foreignKey" });
});

Deno.test("a file that cannot be opened is an outage, which is told once and passes", async () => {
  using file = sqliteFile();
  const told: unknown[] = [];
  using database = Sql.sqlite(`${file.folder}/later/a.db`, {
    onOutage: (error) => told.push(error),
  });
  const run = runner(database);
  await rejects(run(table), { tag: "SqlUnavailable", message: /later\/a\.db/ });
  await rejects(run(Sql.transaction(table)), { tag: "SqlUnavailable" });
  Deno.mkdirSync(`${file.folder}/later`);
  await run(table);
  equal(told.length, 1);
});

Deno.test("the file is opened when first used, and closed with the app", async () => {
  for (const lazily of [false, true]) {
    using file = sqliteFile();
    const open = () => Sql.sqlite(file.path);
    const app = createApp({ routes: [], handlers: [lazily ? perApp(Sql.spec, open) : open()] });
    const files = () => readdirSync(file.folder).sort();
    deepEqual(files(), []);
    await app.run(all(table, add(1)));
    deepEqual(files(), ["test.db", "test.db-shm", "test.db-wal"]);
    await app.close();
    deepEqual(files(), ["test.db"]);
    deepEqual(await app.run(saved), [1]);
    await app.close();
  }
});

Deno.test("closing waits for an open transaction", async () => {
  using file = sqliteFile();
  const [database, held] = [file.open(), gate()];
  const run = runner(database);
  const holder = run(Sql.transaction(all(table, held.wait, add(1))));
  await held.reached;
  database[Symbol.dispose]();
  held.open();
  await holder;
  await eventually(() => readdirSync(file.folder).length === 1);
  deepEqual(await run(saved), [1]);
});

Deno.test("a statement with a `*` reports its error, and gives every row", async () => {
  using file = sqliteFile();
  const run = runner(file.open());
  await run(Sql.run(sql`create table t (n bigint unique); insert into t values (1)`));
  await rejects(run(Sql.first(sql`insert into t values (1) returning *`)), {
    tag: "ConstraintViolation",
  });
  await run(Sql.run(sql`insert into t values (${2n ** 60n}), (3)`));
  equal((await run(Sql.rows(sql`select * from t`))).length, 3);
});

Deno.test("a migration inside a transaction is refused, and nothing of it runs", async () => {
  using database = Sql.sqlite(":memory:");
  const run = runner(database);
  const migrate = Sql.migrate([{ name: "t", up: sql`create table t (n integer)` }]);
  await rejects(run(Sql.transaction(migrate)), /call Sql.migrate outside Sql.transaction/);
  deepEqual(await run(migrate), ["t"]);
});
