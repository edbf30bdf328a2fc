/** What every `Sql` handler must do. SQLite and PostgreSQL both run this one suite. */
import {
  deepStrictEqual as deepEqual,
  ok,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import {
  Async,
  defineInterface,
  ensuring,
  Exception,
  fn,
  gen,
  type Handler,
  Log,
  op,
  par,
  pipe,
  type Program,
  provide,
  Resource,
  Secret,
  Semaphore,
} from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { createApp, middleware, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import * as fc from "fast-check";
import { z } from "zod";
import { afterCommit } from "../../../runtime/kernel.ts";
import { add, all, gate, ignored, type Run, runner, saved, stop, times } from "./rig.ts";
import { VALUES } from "./values_contract.ts";

type Check = (run: Run, database: Handler<Sql>) => Promise<void>;

const STATEMENTS: Record<string, Check> = {
  async "rows, first and run give rows, a row and a count"(run) {
    deepEqual(await run(Sql.run(sql`insert into t values (${1}), (${2}), (3)`)), { changes: 3 });
    deepEqual(await run(Sql.rows(sql`select * from t where n < ${3}`)), [{ n: 1 }, { n: 2 }]);
    deepEqual(await run(Sql.first(sql`select count(*) as c, sum(n) as s from t`)), { c: 3, s: 6 });
    equal(await run(Sql.first(sql`select n from t where n = 9`)), undefined);
    deepEqual(await run(Sql.run(sql`select n from t`)), { changes: 0 });
    deepEqual(await run(Sql.run(sql`create table other (a text)`)), { changes: 0 });
    deepEqual(await run(Sql.first(sql`insert into t values (4), (5) returning n`)), { n: 4 });
    deepEqual(await run(Sql.run(sql`delete from t where n > 3 returning n`)), { changes: 2 });
    deepEqual(await run(Sql.first(sql`select n / ${2} as half from t where n = 3`)), { half: 1 });
  },

  async "every kind of value comes back as it went in"(run) {
    const bytes = sql.unsafe(await run(Sql.dialect()) === "sqlite" ? "blob" : "bytea");
    await run(Sql.run(sql`create table v (s text, i bigint, big bigint, f double precision,
      b boolean, at timestamptz, naive timestamp, day date, raw ${bytes}, j jsonb,
      price numeric(10, 2), secret text, nil text, digits text)`));
    const at = new Date("2031-02-03T04:05:06.789Z");
    const j = {
      list: [1, "two", null, 2n ** 53n + 1n, 2n ** 60n, 1e20, 1e300],
      nested: { ok: true },
    };
    const raw = new Uint8Array([0, 255, 39]);
    const expected = {
      ...{
        s: "'; -- é😀 $1 ?",
        i: 2 ** 53 - 1,
        big: -(2n ** 63n),
        f: 0.1,
        b: false,
        at,
        naive: at,
      },
      ...{ day: "2031-02-03", raw, j, price: "12.50", secret: "hush", nil: null, digits: "5" },
    };
    const values = { ...expected, j: sql.json(j), secret: Secret.of("hush"), digits: 5 };
    const insert = sql`insert into v values (${sql.list(Object.values(values))}) returning *`;
    deepEqual(await run(Sql.first(insert)), expected);
    deepEqual(
      await run(Sql.first(sql`select * from v where at = ${at} and b = ${false}`)),
      expected,
    );
    const named = sql.list(Object.keys(expected).map((name) => sql.id(name)));
    deepEqual(await run(Sql.rows(sql`select ${named} from v`)), [expected]);
    deepEqual(await run(Sql.first(sql`select sum(i) as total, b as flag from v group by b`)), {
      total: 2 ** 53 - 1,
      flag: false,
    });
    await run(Sql.run(sql`update v set at = current_timestamp`));
    const now = (await run(Sql.first(sql`select at from v`)))!.at as Date;
    ok(Math.abs(now.getTime() - Date.now()) < 600_000);
  },

  async "any text stays text, as a value and as a name"(run) {
    await run(Sql.run(sql`create table words (word text)`));
    const texts = await fc.sample(fc.string({ unit: "grapheme" }), { seed: 1, numRuns: 40 });
    for (const word of [...texts, "", "'", "\\", "\ufeffa", "');drop table words;--"]) {
      deepEqual(await run(Sql.first(sql`insert into words values (${word}) returning word`)), {
        word,
      });
    }
    for (const name of ['a"b', "; commit", "$1", "?", "'", "--", "in ()", "__proto__"]) {
      const row = await run(Sql.first(sql`select 1 as ${sql.id(name)}`));
      deepEqual(Object.entries(row!), [[name, 1]]);
    }
    await rejects(run(Sql.rows(sql`select ${sql.id("absent")} from words`)), /absent/);
  },

  async "a value that would be changed or cut short is refused"(run) {
    await run(Sql.run(sql`create table words (word text)`));
    for (const value of ["a\0b", "\ud800", NaN, Infinity, 2n ** 63n, new Date(NaN)]) {
      await rejects(run(Sql.run(sql`insert into words values (${value})`)), { kind: "value" });
    }
    await rejects(run(Sql.run(sql`insert into t values (${"one"})`)), { kind: "value" });
    deepEqual(await run(Sql.rows(sql`select * from words`)), []);
  },

  async "a list works with or without parentheses, and when it is empty"(run) {
    await run(Sql.run(sql`insert into t values ${sql.list([1, 2, 3].map((n) => sql`(${n})`))}`));
    const count = async (where: ReturnType<typeof sql>) =>
      (await run(Sql.rows(sql`select n from t where ${where} and n > ${0}`))).length;
    equal(await count(sql`n in ${sql.list([1, 3])}`), 2);
    equal(await count(sql`n IN (${sql.list(new Set([1]))})`), 1);
    equal(await count(sql`n in ${sql.list([])}`), 0);
    equal(await count(sql`n not in (${sql.list([])})`), 3);
    equal(await count(sql.list([sql`n > ${1}`, sql`n < ${3}`], sql` and `)), 1);
    equal(await count(sql`n in ${sql.list(times(32_765))}`), 3);
    await rejects(count(sql`n in ${sql.list(times(32_766))}`), /over 32766 values/);
  },

  async "any number of rows is inserted in one call, all of them or none"(run) {
    const rows = (count: number) => times(count).map((n) => ({ n }));
    deepEqual(await run(Sql.insert("t", [])), { changes: 0 });
    await rejects(run(Sql.insert("t", [...rows(33_000), { n: 0 }])), { kind: "unique" });
    deepEqual(await run(Sql.insert("t", rows(2))), { changes: 2 });
    const others = sql`on conflict (n) do update set n = ${-1} where ${false}`;
    deepEqual(await run(Sql.insert(sql`t`, rows(33_000), others)), { changes: 32_998 });
    const mixed = [{ n: -2 }, { n: sql`cast(${-1} as integer) - 2` }, { n: sql`-4` }];
    deepEqual(await run(Sql.insert(sql`t`, mixed, sql`on conflict do nothing`)), { changes: 3 });
    deepEqual((await run(saved)).slice(0, 4), [-4, -3, -2, 0]);
    throws(() => Sql.insert("t", [{ n: 1 }, {}]), /row 2 does not have the same columns/);
    throws(() => Sql.insert("t", [{ n: 1 }, { m: 1 }]), /row 2 does not have the same columns/);
    throws(() => Sql.insert("t", [{}]), /row 1 has no columns/);
    await run(Sql.run(sql`create table pairs (a integer, b integer)`));
    await run(Sql.insert("pairs", new Set([{ a: 1, b: 2 }, { b: 4, a: 3 }])));
    deepEqual(await run(Sql.rows(sql`select * from pairs order by a`)), [{ a: 1, b: 2 }, {
      a: 3,
      b: 4,
    }]);
  },

  async "rows are decoded by any Standard Schema, and one that does not fit is a defect"(run) {
    await run(add(7));
    const query = sql`select n from t`;
    deepEqual(await run(Sql.rows(query, Schema.Struct({ n: Schema.Number }))), [{ n: 7 }]);
    const doubled = z.object({ n: z.number() }).transform(({ n }) => Promise.resolve(n * 2));
    equal(await run(Sql.first(query, doubled)), 14);
    equal(await run(Sql.first(sql`select n from t where n = 0`, doubled)), undefined);
    await rejects(
      run(ignored(Sql.first(query, Schema.Struct({ n: Schema.String })))),
      /`select n from t`: a row does not fit the schema at n/,
    );
  },

  async "a violation names its constraint"(run) {
    await run(Sql.run(sql`
      create table u (id integer primary key, email text unique, nick text constraint one_nick unique,
        a integer, b integer, c integer, age integer not null default 1 constraint adult check (age > 0),
        n integer references t (n), constraint pair unique (a, b));
      create unique index by_c on u (c);
      insert into u values (1, 'e', 'n', 1, 1, 1, 1, null)`));
    const cases = [
      ["(id) values (1)", "unique", "u_pkey"],
      ["(id, email) values (2, 'e')", "unique", "u_email_key"],
      ["(id, nick) values (2, 'n')", "unique", "one_nick"],
      ["(id, a, b) values (2, 1, 1)", "unique", "pair"],
      ["(id, c) values (2, 1)", "unique", "by_c"],
      ["(id, age) values (2, 0)", "check", "adult"],
      ["(id, age) values (2, null)", "notNull", "u_age_not_null"],
    ];
    const insert = (rest: string) => run(Sql.run(sql`insert into u ${sql.unsafe(rest)}`));
    for (const [rest, kind, constraint] of cases) {
      await rejects(insert(rest), { tag: "ConstraintViolation", kind, constraint });
    }
    await rejects(insert("(id, n) values (2, 9)"), { kind: "foreignKey" });
  },

  async "a script takes effect whole or not at all, and a misuse is named"(run) {
    await rejects(run(Sql.run(sql`insert into t values (1); insert into t values (1)`)), {
      kind: "unique",
    });
    deepEqual(await run(Sql.run(sql`insert into t values (2); insert into t values (3); -- ;`)), {
      changes: 2,
    });
    await rejects(run(Sql.run(sql`delete from t where n = ${2}; delete from t`)), /several/);
    await rejects(run(Sql.rows(sql`select 1; select 2`)), /several/);
    await rejects(run(Sql.rows(sql`select '${1}'`)), /Put no quotes around a value/);
    await rejects(run(Sql.rows(sql`selec ${"hush"}`)), /`selec \$1`: .*syntax error/);
    await rejects(run(Sql.run(sql` -- nothing`)), /it is empty/);
    for (const text of ["BEGIN", "/* */ commit", "delete from t; end", "savepoint a"]) {
      await rejects(run(Sql.run(sql.unsafe(text))), /use Sql.transaction/);
    }
    deepEqual(await run(saved), [2, 3]);
  },
};

const TRANSACTIONS: Record<string, Check> = {
  async "success commits, and a failure, a defect or a cancellation rolls back"(run) {
    equal(
      await run(Sql.transaction(function* () {
        yield* add(1);
        return "done";
      })),
      "done",
    );
    await rejects(run(Sql.transaction(all(add(2), stop))), { tag: "Stop" });
    await rejects(run(Sql.transaction(() => all(add(3), Sql.run(sql`nonsense`)))), /nonsense/);
    const [held, leave] = [gate(), new AbortController()];
    const cancelled = run(Sql.transaction(all(add(4), held.wait)), leave.signal);
    await held.reached;
    leave.abort(new Error("left"));
    await rejects(cancelled, /left/);
    deepEqual(await run(saved), [1]);
  },

  async "others neither see nor join what is not committed"(run) {
    const held = gate();
    const open = run(Sql.transaction(all(add(1), held.wait, stop)));
    await held.reached;
    const [read, write] = [run(saved), run(add(2))];
    await run(Async.sleep(5));
    held.open();
    await rejects(open, { tag: "Stop" });
    ok(!(await read).includes(1));
    await write;
    deepEqual(await run(saved), [2]);
  },

  async "a nested transaction is a savepoint"(run) {
    await run(Sql.transaction(all(
      add(1),
      ignored(Sql.transaction(all(add(2), Sql.transaction(add(3)), add(1)))),
      Sql.transaction(all(add(4), ignored(Sql.transaction(all(add(5), stop))))),
    )));
    await rejects(run(Sql.transaction(all(Sql.transaction(add(6)), stop))));
    deepEqual(await run(saved), [1, 4]);
    await rejects(
      run(
        Sql.transaction(Sql.transaction(add(7), { isolation: "serializable" }), {
          isolation: "read committed",
        }),
      ),
      /the transaction around it is not serializable/,
    );
  },

  async "a violation that is caught undoes only its own statement"(run) {
    const twice = Sql.run(sql`insert into t values (9), (1)`);
    await run(Sql.transaction(all(
      add(1),
      pipe(
        twice as Program<unknown, Exception<{ tag: "ConstraintViolation" }>>,
        Exception.catchTag({ ConstraintViolation: () => 0 }),
      ),
      ignored(all(add(2), twice)),
      pipe(twice, provide(Exception.tryCatch())),
      ignored(par.all([twice])),
      ignored(pipe(twice, Async.retry({ times: 2 }))),
      add(3),
    )));
    deepEqual(await run(saved), [1, 2, 3]);
  },

  async "cleanup runs inside the transaction, and leaves the error as it was"(run) {
    const held = Resource.acquire(() => add(3), () => add(4));
    for (const failing of [pipe(add(1), ensuring(() => add(2))), all(held, add(1))]) {
      await rejects(run(Sql.transaction(all(add(1), failing))), { kind: "unique" });
    }
    deepEqual(await run(saved), []);
  },

  async "a constraint that is checked at the commit fails the transaction"(run) {
    await run(
      Sql.run(sql`create table d (n integer references t (n) deferrable initially deferred)`),
    );
    const orphan = sql`insert into d values (5) returning n`;
    await rejects(run(Sql.transaction(all(add(1), Sql.run(orphan)))), { kind: "foreignKey" });
    await rejects(run(Sql.first(orphan)), { kind: "foreignKey" });
    await rejects(run(Sql.run(orphan)), { kind: "foreignKey" });
    await rejects(run(Sql.run(sql`insert into d values (5)`)), { kind: "foreignKey" });
    await rejects(run(Sql.run(sql`select 1; insert into d values (5)`)), { kind: "foreignKey" });
    await run(Sql.transaction(add(2)));
    deepEqual(await run(saved), [2]);
  },

  async "branches share the transaction, and a savepoint undoes only its own branch"(run) {
    const branch = (n: number) => {
      const work = all(add(n), Async.sleep(n % 3), add(n + 100));
      return n % 3 === 0 ? work : ignored(Sql.transaction(n % 3 === 1 ? work : all(work, stop)));
    };
    await run(Sql.transaction(par.map(times(12), branch)));
    const kept = times(12).filter((n) => n % 3 !== 2);
    deepEqual(await run(saved), [...kept, ...kept.map((n) => n + 100)]);
    await rejects(run(Sql.transaction(par.all([add(50), Sql.transaction(add(51)), add(0)]))));
    equal((await run(saved)).length, 16);
  },

  async "the statements of an app's handlers join their caller's transaction"(_, database) {
    const Orders = defineInterface("Orders", { place: op<(n: number) => unknown>() });
    const run = runner(database, Orders.handler({ place: (n) => add(n) }), Store.sql());
    const work = (n: number) => all(Orders.place(n), Store.set(`${n}`, n));
    await rejects(run(Sql.transaction(all(work(1), stop))), { tag: "Stop" });
    await run(Sql.transaction(work(2)));
    deepEqual(await run(saved), [2]);
    deepEqual(await run(par.all([Store.get("1"), Store.get("2")])), [undefined, 2]);
  },

  async "another database inside a transaction is not part of it"(run) {
    using other = Sql.sqlite(":memory:");
    const elsewhere = all(
      Sql.run(sql`create table t (n integer)`),
      add(1),
      Sql.transaction(add(2)),
    );
    await rejects(run(Sql.transaction(all(add(3), pipe(elsewhere, provide(other)), stop))));
    deepEqual([await run(saved), await runner(other)(saved)], [[], [1, 2]]);
  },

  async "work that waits for the commit runs after the outermost, and not for a rollback"(run) {
    const seen: unknown[] = [];
    const note = (name: string) =>
      afterCommit(gen(function* () {
        seen.push([name, yield* saved]);
      }));
    await run(note("alone"));
    await rejects(run(Sql.transaction(all(Sql.transaction(note("undone")), stop))));
    await run(Sql.transaction(all(
      note("first"),
      Sql.transaction(note("nested")),
      ignored(Sql.transaction(all(note("dropped"), stop))),
      add(1),
    )));
    deepEqual(seen, [["alone", []], ["first", [1]], ["nested", [1]]]);
  },

  async "as middleware, it rolls back when the route's error has become a reply"(run, database) {
    const app = createApp({
      handlers: [database],
      middleware: [middleware((_, next) => Sql.transaction(next))],
      routes: [route("POST /:n", ({ params }) =>
        gen(function* () {
          yield* add(Number(params.n) + 10);
          yield* add(Number(params.n) % 2);
          return text("ok");
        }))],
    });
    const post = (n: string) => app.fetch(new Request(`http://localhost/${n}`, { method: "POST" }));
    deepEqual([(await post("1")).status, (await post("3")).status], [200, 409]);
    equal((await post("x")).status, 422);
    deepEqual(await run(saved), [1, 11]);
  },

  async "transfers that are cancelled at any moment conserve the total"(run) {
    await run(Sql.run(sql`create table accounts (id integer primary key, cents bigint);
      insert into accounts values (0, 1000), (1, 1000), (2, 1000)`));
    const move = (id: number, by: number) =>
      Sql.run(sql`update accounts set cents = cents + ${by} where id = ${id}`);
    const transfer = fn(function* (n: number) {
      yield* move(n % 2, -7);
      yield* Async.sleep(n % 2);
      yield* Sql.transaction(par.all([move(2, 7), add(n)]));
    });
    const acknowledged: number[] = [];
    await run(par.map(times(120), (n: number) =>
      ignored(pipe(
        all(Sql.transaction(transfer(n)), Async.try(() => acknowledged.push(n))),
        Async.timeout(n % 10 === 0 ? 60_000 : n % 23),
      )), { concurrency: 4 }));
    const kept = await run(saved);
    ok(acknowledged.length >= 12 && kept.length < 120, `${acknowledged.length} ${kept.length}`);
    deepEqual(acknowledged.filter((n) => !kept.includes(n)), []);
    deepEqual(
      await run(Sql.first(sql`select sum(cents) as total, max(cents) as most from accounts`)),
      { total: 3000, most: 1000 + 7 * kept.length },
    );
  },

  async "a savepoint and a Semaphore that wait for each other are refused at once"(run) {
    const lock = Semaphore.make(1);
    const holder = lock.run(all(Async.sleep(20), add(1)));
    const both = Sql.transaction(par.all([holder, Sql.transaction(lock.run(add(2)))]));
    await rejects(run(both), /Cannot wait for a Semaphore or a savepoint/);
    await run(Sql.transaction(par.all([holder, lock.run(Sql.transaction(add(2)))])));
    deepEqual(await run(saved), [1, 2]);
  },

  async "a conflict is retried by itself only if nothing in the attempt may stand"(run) {
    if (await run(Sql.dialect()) === "sqlite") return;
    const conflict = Sql.run(sql`do $$ begin raise serialization_failure; end $$`);
    const attempts = async (first: Program<unknown, unknown>, options = {}) => {
      let count = 0;
      const attempt = gen(function* () {
        yield* first as Program<unknown>;
        if (++count < 4) yield* conflict;
      });
      await run(ignored(Sql.transaction(attempt, options)));
      return count;
    };
    const outside = Async.try(() => {});
    equal(await attempts(Async.now()), 4);
    equal(await attempts(outside), 1);
    equal(await attempts(outside, { retries: 2 }), 3);
    equal(await attempts(Async.now(), { retries: 0 }), 1);
  },

  async "a select that writes through a function takes away the invitation to retry"(
    run,
    database,
  ) {
    if (await run(Sql.dialect()) === "sqlite") return;
    await run(Sql.run(sql`create function place(integer) returns integer language sql
      as $$ insert into t select $1 where $1 > 0 returning 1 $$`));
    const app = createApp({
      handlers: [database],
      routes: [route("POST /:n", function* ({ params }) {
        yield* Sql.rows(sql`select n, place(${Number(params.n)}) from (select 1 as n) as one`);
        return yield* Exception.fail({ tag: "TransactionConflict", message: "" });
      })],
    });
    const advice = async (n: number) =>
      (await app.fetch(new Request(`http://localhost/${n}`, { method: "POST" }))).headers
        .get("retry-after");
    deepEqual([await advice(0), await advice(5), await run(saved)], ["1", null, [5]]);
  },

  async "an uncaught violation is logged with its constraint and statement, and no value"(
    _,
    database,
  ) {
    const logged: string[] = [];
    const app = createApp({
      handlers: [Log.to((entry) => logged.push(Deno.inspect(entry))), database],
      routes: [route("POST /", function* () {
        yield* all(add(4711), add(4711));
        return text("ok");
      })],
    });
    equal((await app.fetch(new Request("http://localhost/", { method: "POST" }))).status, 409);
    equal(logged.length, 1);
    ok(/t_pkey.*insert into t values/s.test(logged[0]) && !/\b4711\b/.test(logged[0]), logged[0]);
  },

  async "transactions lose no update, and a conflict is retried by itself"(run) {
    await run(add(0));
    const increment = gen(function* () {
      const [n] = yield* saved;
      yield* Async.sleep(1);
      yield* ignored(Sql.transaction(Sql.run(sql`update t set n = ${Number(n) + 1}`)));
    });
    await run(par.map(times(64), () => Sql.transaction(increment)));
    deepEqual(await run(saved), [64]);
  },
};

const one = { name: "one", up: sql`create table m (a integer); insert into t values (1)` };
const two = { name: "two", up: all(Async.sleep(5), add(2)) };

const MIGRATIONS: Record<string, Check> = {
  async "migrations run once and in order, even when started together"(run) {
    const applied = await Promise.all(times(4).map(() => run(Sql.migrate([one, two]))));
    deepEqual(applied.flat().sort(), ["one", "two"]);
    deepEqual(await run(Sql.migrate([one])), []);
    deepEqual(await run(saved), [1, 2]);
    await rejects(run(Sql.migrate([two])), /migration 1 is "two", but the database has run "one"/);
    deepEqual(await run(Sql.migrate([{ ...two, up: add(3) }], { table: "own" })), ["two"]);
  },

  async "a migration that fails leaves nothing of itself, and those before it stand"(run) {
    const up = sql`create table half (a integer); insert into t values (1)`;
    await rejects(run(Sql.migrate([one, { name: "two", up }])), { kind: "unique" });
    await rejects(run(Sql.rows(sql`select * from half`)), /half/);
    deepEqual(await run(Sql.migrate([one, two])), ["two"]);
  },

  async "version 1 of the table of migrations is read"(run) {
    await run(Sql.run(sql`create table typelang_migrations_v1 (
        position integer primary key, name text not null unique, applied_at timestamptz not null);
      insert into typelang_migrations_v1 values (1, 'one', '2026-12-20 06:00:00')`));
    deepEqual(await run(Sql.migrate([one, two])), ["two"]);
    await rejects(run(Sql.migrate([{ ...one, up: sql`select 1` }])), /"one" was edited/);
    await run(
      Sql.run(sql`insert into typelang_migrations_v1 values (3, 'old', current_timestamp)`),
    );
  },

  async "a migration that was edited is refused, unless only its layout changed"(run) {
    const list = (text: string) => Sql.migrate([{ name: "one", up: sql.unsafe(text) }]);
    await run(list("create table m (a text default 'x')"));
    deepEqual(await run(list("CREATE TABLE m (\n  a text default 'x' -- why\n);")), []);
    const edited = list("create table m (a text default 'X')");
    await rejects(run(edited), /migration "one" was edited after it ran/);
    await run(Sql.run(sql`delete from typelang_migration_sums_v1 where name = 'one'`));
    deepEqual(await run(edited), []);
  },

  async "a migration with no transaction runs once, and is noted only when it has ended"(run) {
    const tidy = await run(Sql.dialect()) === "sqlite" ? sql`pragma wal_checkpoint` : sql`vacuum`;
    const up = sql`${tidy}; insert into t values (1)`;
    const migrate = Sql.migrate([{ name: "tidy", up, transaction: false }, two]);
    await run(add(1));
    await rejects(run(migrate), { kind: "unique" });
    await run(Sql.run(sql`delete from t`));
    const applied = await Promise.all(times(3).map(() => run(migrate)));
    deepEqual(applied.flat().sort(), ["tidy", "two"]);
  },
};

/** `fresh` gives a handler for a database with nothing in it. */
export async function keepsSqlContract(
  t: Deno.TestContext,
  fresh: () => Handler<Sql> | Promise<Handler<Sql>>,
): Promise<void> {
  for (
    const [name, check] of Object.entries({
      ...STATEMENTS,
      ...VALUES,
      ...TRANSACTIONS,
      ...MIGRATIONS,
    })
  ) {
    await t.step(name, async () => {
      const database = await fresh();
      const run = runner(database);
      await run(Sql.run(sql`create table t (n integer primary key)`));
      await check(run, database);
    });
  }
}
