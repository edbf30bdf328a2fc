/** What one borrower of a PostgreSQL connection can leave for the next, and migrations there. */
import {
  deepStrictEqual as deepEqual,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { par } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import pg from "pg";
import { add, all, quiet, type Run, runner, saved, stop, times } from "../storage/sql/rig.ts";
import { startPgBouncer } from "../support/pgbouncer.ts";
import { PostgresServer } from "../support/postgres.ts";

const text = (statement: string) => Sql.run(sql.unsafe(statement));
const portOf = ({ url }: { url: string }) => Number(new URL(url).port);

const STATE = `select nullif(current_setting('app.tenant', true), '') as tenant, current_user,
  session_user, current_setting('search_path') as path, current_setting('TimeZone') as zone,
  current_setting('lock_timeout') as patience, to_regclass('scratch')::text as scratch,
  (select count(*) from pg_locks where locktype = 'advisory') as locks,
  (select count(*) from pg_prepared_statements) as prepared,
  (select count(*) from pg_cursors where is_holdable) as cursors,
  (select count(*) from pg_listening_channels()) as channels`;

const SPELLINGS = [
  "set app.tenant = 'acme'",
  "/* a /* nested */ comment */ SET SESSION search_path TO shop",
  "set role clerk",
  "set session authorization clerk",
  "set time zone 'Europe/Oslo'",
  "select set_config('app.tenant', 'acme', false)",
  `select pg_catalog."set_config"('app.tenant', lower('ACME'), 1 = 2)`,
  "update pg_settings set setting = '50' where name = 'lock_timeout'",
  "do $$ begin execute 'set role clerk'; perform pg_advisory_lock(3); end $$",
  "select enter('acme')",
  "call become('acme')",
  "create temp table scratch (n integer)",
  "select 1 as n into temporary scratch",
  "select pg_advisory_lock(7)",
  "prepare kept as select 1",
  "declare kept cursor with hold for select 1",
  "listen news",
];

/** What a routine can do that outlasts its transaction. */
const BODIES = [
  "perform set_config('app.tenant', lower(trim('ACME')), false)",
  "-- why\n SET  search_path = shop, public",
  "if true then execute format('set role %I', 'clerk'); end if",
  "perform pg_advisory_lock(7)",
  "create temporary table if not exists scratch (n integer)",
  "listen news",
];

const WITH_NO_ROUTINES = `drop schema public cascade; create schema public;
  grant usage on schema public to public; create table t (n integer check (n >= 0))`;

const withRoutine = (body: string) => `
  create function leave() returns integer language plpgsql as $$ begin ${body}; return 1; end $$;
  create function fire() returns trigger language plpgsql as 'begin perform leave(); return new; end';
  create trigger early before insert on t for each row execute function fire();
  create constraint trigger late after delete on t initially deferred for each row execute function fire();
  create view seen as select leave()`;

Deno.test("connections to PostgreSQL", async (t) => {
  await using server = await PostgresServer.start();
  await using bouncer = await startPgBouncer(server.port, "transaction", 1);
  await using wideBouncer = await startPgBouncer(server.port, "transaction", 4);
  const open = (port: number, own: pg.PoolConfig = {}, options = {}) => {
    const pool = new pg.Pool({ host: "127.0.0.1", port, user: "postgres", max: 1, ...own });
    const run = runner(Sql.postgres(pool, { ...quiet, waitMs: 60_000, ...options }));
    return { pool, run, [Symbol.asyncDispose]: () => pool.end() };
  };
  await using admin = open(server.port);
  await admin.run(text("create role clerk; alter database postgres set timezone = 'Asia/Tokyo'"));
  const empty = () =>
    admin.run(text(`drop schema if exists shop, public cascade; create schema public;
      grant usage on schema public to public; create table t (n integer);
      create function enter(name text) returns text language plpgsql
        as $$ begin return set_config('app.tenant', name, false); end $$;
      create procedure become(name text) language sql as $$ select enter(name) $$`));

  for (
    const [way, port] of [["directly", server.port], ["by PgBouncer", portOf(bouncer)]] as const
  ) {
    await t.step(`nothing reaches the next borrower, ${way}`, async () => {
      await empty();
      await using it = open(port);
      const state = async () => (await it.pool.query(STATE)).rows;
      const before = await state();
      for (const [at, spelling] of SPELLINGS.entries()) {
        const ways = [
          () =>
            it.run(text(spelling)).catch((error) => ok(/in Sql.transaction/.test(error), error)),
          () => it.run(text(`select 1; ${spelling} -- done`)),
          () => it.run(Sql.transaction(text(spelling))),
          () => rejects(it.run(Sql.transaction(all(text(spelling), stop))), { tag: "Stop" }),
          () => it.run(Sql.migrate([{ name: "m", up: text(spelling) }], { table: `m${at}` })),
        ];
        for (const [index, way] of ways.entries()) {
          await way();
          deepEqual(await state(), before, `${spelling}, way ${index}`);
        }
      }
    });

    await t.step(`nor does what a trigger or a view leaves, ${way}`, async () => {
      await using it = open(port);
      const state = async () => (await it.pool.query(STATE)).rows;
      for (const body of BODIES) {
        await admin.run(text(WITH_NO_ROUTINES));
        await it.run(text("do 'begin end'"));
        await it.run(add(0));
        const before = await state();
        await it.run(text(withRoutine(body)));
        const ways = [
          () => it.run(add(1)),
          () => it.run(Sql.transaction(add(2))),
          () => it.run(text("delete from t where n = 1")),
          () => it.run(Sql.transaction(text("delete from t where n = 2"))),
          () => it.run(Sql.rows(sql`select * from seen`)),
          () => it.run(Sql.rows(sql`select leave()`)),
          () => rejects(it.run(add(-1)), { kind: "check" }),
          () => rejects(it.run(Sql.transaction(all(add(3), stop))), { tag: "Stop" }),
        ];
        for (const [index, way] of ways.entries()) {
          await way();
          deepEqual(await state(), before, `${body}, way ${index}`);
        }
      }
      await empty();
    });

    await t.step(`a setting holds for the rest of its transaction, ${way}`, async () => {
      await using it = open(port);
      for (const spelling of ["set app.tenant = 'acme'", "select enter('acme')"]) {
        const tenant = await it.run(Sql.transaction(function* () {
          yield* text(spelling);
          return (yield* Sql.first(sql.unsafe(STATE)))!.tenant;
        }));
        equal(tenant, "acme");
      }
    });

    await t.step(`a time with no zone is UTC, whatever the server's zone, ${way}`, async () => {
      await empty();
      await using it = open(port);
      await it.run(text("create table times (at timestamp default current_timestamp)"));
      const insert = text("insert into times default values");
      await it.run(
        all(insert, Sql.transaction(insert), text("select 1; insert into times default values")),
      );
      const rows = await it.run(Sql.rows(sql`select at from times where at <= now()`));
      deepEqual(rows.map(({ at }) => Math.abs(Number(at) - Date.now()) < 3e6), [true, true, true]);
      deepEqual((await it.pool.query("show timezone")).rows, [{ TimeZone: "Asia/Tokyo" }]);
    });
  }

  await t.step("the pool's options and its own settings stay as they are", async () => {
    const onConnect = (client: pg.ClientBase) => client.query("set app.tenant = 'own'");
    await using it = open(server.port, { onConnect } as pg.PoolConfig);
    equal(it.pool.options.connectionTimeoutMillis, undefined);
    for (const spelling of ["reset all", "set app.tenant = 'acme'", "select md5('a')"]) {
      await it.run(Sql.transaction(text(spelling)));
      equal((await it.run(Sql.first(sql.unsafe(STATE))))!.tenant, "own");
    }
  });

  await t.step(
    "and they do after a trigger, which costs a connection only if it must",
    async () => {
      const onConnect = (client: pg.ClientBase) => client.query("set app.tenant = 'own'");
      const bodies = {
        "perform set_config('app.tenant', 'acme', false)": true,
        "perform set_config('app.tenant', lower(trim('ACME')), true)": false,
        "set  local app.tenant = 'acme'; update t -- all\n set n = 1": false,
        "perform pg_advisory_xact_lock(1); create temp table s (n integer) on commit drop": false,
      };
      for (const [body, isReplaced] of Object.entries(bodies)) {
        await admin.run(text(`${WITH_NO_ROUTINES}; ${withRoutine(body)}`));
        await using it = open(server.port, { onConnect } as pg.PoolConfig);
        const look = Sql.first(sql`select current_setting('app.tenant') as tenant`);
        let connections = 0;
        await it.run(look);
        it.pool.on("connect", () => connections++);
        await it.run(add(1));
        deepEqual([await it.run(look), connections > 0], [{ tenant: "own" }, isReplaced], body);
      }
      await empty();
    },
  );

  await t.step("a long queue that moves is no outage", async () => {
    await using it = open(server.port, { max: 2 }, { waitMs: 600 });
    // The last of them waits for over 20 times that.
    const naps = await it.run(par.map(times(850), () => text("select pg_sleep(0.03)")));
    equal(naps.length, 850);
    await using wide = open(server.port, { max: 10 }, { waitMs: 3_000 });
    const one = (n: number) => Sql.first(sql`select cast(${n} as integer) as n`);
    deepEqual((await wide.run(par.map(times(20_000), one))).at(-1), { n: 19_999 });
  });

  await t.step("a migration that changes the search path runs once", async () => {
    await empty();
    await using it = open(server.port);
    const up = sql`create schema shop; set search_path = shop, public; insert into t values (1)`;
    deepEqual(await it.run(Sql.migrate([{ name: "one", up }])), ["one"]);
    await using moved = open(server.port, { options: "-c search_path=shop,public" });
    deepEqual(await moved.run(Sql.migrate([{ name: "one", up }])), []);
    deepEqual(await it.run(saved), [1]);
  });

  const index = sql`create unique index concurrently if not exists "One" on public.t (n)`;
  const enforces = (run: Run) => rejects(run(add(1)), { constraint: "One" });

  await t.step("an index that failed to build is never accepted, and is built again", async () => {
    await empty();
    await using it = open(server.port);
    const migrate = Sql.migrate([{ name: "index", up: index, transaction: false }]);
    await it.run(all(add(1), add(1)));
    await rejects(it.run(migrate), { kind: "unique" });
    await rejects(it.run(migrate), { kind: "unique" });
    await it.run(all(text("delete from t"), add(1)));
    await rejects(it.run(Sql.run(index)), /the index "One" exists but is invalid/);
    const plain = sql`create unique index if not exists "One" on t (n)`;
    await rejects(it.run(Sql.migrate([{ name: "index", up: plain }])), /is invalid/);
    deepEqual(await it.run(migrate), ["index"]);
    await enforces(it.run);
  });

  for (const port of [server.port, portOf(wideBouncer)]) {
    const way = port === server.port ? "directly" : "by PgBouncer";
    await t.step(
      `instances take turns at a slow migration with no transaction, ${way}`,
      async () => {
        await empty();
        const instances = times(3).map(() => open(port, {}, { statementMs: 100 }));
        const up = sql`insert into t select 1 from pg_sleep(0.3); ${index}`;
        const migrate = Sql.migrate([{ name: "index", up, transaction: false }]);
        try {
          const runs = [...instances, instances[0]].map(({ run }) => run(migrate));
          deepEqual((await Promise.all(runs)).flat(), ["index"]);
          await enforces(admin.run);
        } finally {
          await Promise.all(instances.map(({ pool }) => pool.end()));
        }
      },
    );
  }

  await t.step(
    "a value is blamed only if another could have worked, and is not shown",
    async () => {
      await empty();
      const { run } = admin;
      for (const value of ["hush", 1.5, "9".repeat(12)]) {
        await rejects(run(Sql.run(sql`insert into t values (${value})`)), (error: Error) => {
          ok(!error.message.includes(`${value}`), error.message);
          const { kind, statement } = error as Error & Record<string, unknown>;
          return kind === "value" && statement === "insert into t values ($1)";
        });
      }
      const wrong = [
        sql`select n * ${0.029} from t`,
        sql`select n from t where n >= ${2.5}`,
        sql`select n from t where n between 1 and ${2.5}`,
        sql`insert into t values (${true})`,
        sql`insert into t values (${new Date()})`,
        sql`insert into t values ('one')`,
        sql`select now() > ${5}`,
      ];
      for (const query of wrong) await rejects(run(Sql.run(query)), /Cannot run the statement/);
    },
  );
});
