/** Commits on PostgreSQL that are slow, or that many want at once. */
import assert from "node:assert/strict";
import pg from "pg";
import { Async } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { afterReply, createApp, problem, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { PgBoss } from "pg-boss";
import { times } from "../storage/sql/rig.ts";
import { call, defects } from "../support/apps.ts";
import { PostgresServer } from "../support/postgres.ts";

const LIMIT_MS = 1_500;

/** A deferred trigger runs inside the commit, which therefore outlasts the limit. */
const SLOW_COMMIT = `create table receipts (kind text);
  create function linger() returns trigger language plpgsql
    as 'begin perform pg_sleep(${LIMIT_MS / 1_000}); return null; end';
  create constraint trigger linger after insert on receipts
    deferrable initially deferred for each row execute function linger()`;

const note = (kind: string) => Sql.transaction(Sql.run(sql`insert into receipts values (${kind})`));

Deno.test("commits on PostgreSQL", async (t) => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const newPool = () =>
    held.adopt(new pg.Pool({ connectionString: server.url }), (pool) => pool.end());
  const pool = newPool();
  await pool.query(SLOW_COMMIT);
  const receipts = async (kind: string) =>
    (await pool.query("select from receipts where kind = $1", [kind])).rowCount;

  await t.step("a job whose time runs out during its commit is done, and runs once", async () => {
    const boss = held.adopt(new PgBoss(server.url), (boss) => boss.stop());
    await boss.start();
    const { seen, options } = defects();
    const receipt = job("receipt", { timeoutMs: LIMIT_MS, attempts: 2 }, () => note("job"));
    await using app = createApp({
      routes: [],
      jobs: [receipt],
      handlers: [Sql.postgres(pool), Jobs.pgBoss(boss)],
      ...options,
    });
    await app.run(receipt.enqueue());
    for (const early of [false, true]) await app.run(Jobs.runDue({ early }));
    assert.deepEqual([await receipts("job"), await app.run(Jobs.failed()), seen], [1, [], []]);
  });

  await t.step(
    "work after a reply gets its commit's result, and stops at its next wait",
    async () => {
      const reached: string[] = [];
      const order = route("POST /orders", function* () {
        yield* afterReply(function* () {
          yield* note("later");
          reached.push("committed");
          yield* Async.sleep(Infinity);
        }, { timeoutMs: LIMIT_MS });
        return text("Ordered");
      });
      const { seen, options } = defects();
      await using app = createApp({ routes: [order], handlers: [Sql.postgres(pool)], ...options });
      await call(app, "POST /orders");
      await app.idle();
      assert.deepEqual([await receipts("later"), reached], [1, ["committed"]]);
      assert.deepEqual(seen, [
        `Cannot finish afterReply of POST /orders: it took more than ${LIMIT_MS} ms`,
      ]);
    },
  );

  await t.step("64 buyers of one row through two apps all get an answer", async () => {
    await pool.query(`create table items (stock integer); insert into items values (40);
      create table orders (buyer text)`);
    // It reads and then writes, so only the isolation keeps it from selling an item twice.
    const buy = route("POST /orders/:buyer", ({ params }) =>
      Sql.transaction(function* () {
        const stock = (yield* Sql.first(sql`select stock from items`))!.stock as number;
        if (stock === 0) return problem(409);
        yield* Sql.run(sql`update items set stock = ${stock - 1}`);
        yield* Sql.run(sql`insert into orders values (${params.buyer})`);
        return text("Sold");
      }));
    const apps = times(2).map(() =>
      held.use(createApp({ routes: [buy], handlers: [Sql.postgres(newPool())] }))
    );
    const replies = await Promise.all(times(64).map((n) => call(apps[n % 2], `POST /orders/${n}`)));
    const buyersWith = (status: number) => times(64).filter((n) => replies[n].status === status);
    assert.deepEqual([buyersWith(200).length, buyersWith(409).length], [40, 24]);
    const orders = await pool.query("select buyer::integer from orders order by 1");
    assert.deepEqual(orders.rows.map(({ buyer }) => buyer), buyersWith(200));
    assert.deepEqual((await pool.query("select stock from items")).rows, [{ stock: 0 }]);
  });
});
