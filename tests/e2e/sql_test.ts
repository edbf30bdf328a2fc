import { deepStrictEqual as deepEqual, rejects, throws } from "node:assert/strict";
import { Sql, sql } from "@typelang/core/sql";
import pg from "pg";
import { runsDrizzleOnPostgres, runsKysely } from "../storage/sql/builders.ts";
import { keepsSqlContract } from "../storage/sql/contract.ts";
import { agreesWithDriver, type Bare } from "../storage/sql/like_driver.ts";
import { runner } from "../storage/sql/rig.ts";
import { keepsStoreContract } from "../storage/sql/store_contract.ts";
import { PostgresServer } from "../support/postgres.ts";

const KINDS: Record<string, string> = {
  23502: "notNull",
  23503: "foreignKey",
  23505: "unique",
  23514: "check",
};

Deno.test("PostgreSQL keeps the contracts of Sql and of the store", async (t) => {
  await using server = await PostgresServer.start();
  const pool = new pg.Pool({ connectionString: server.url, max: 5 });
  const fresh = async () => {
    await pool.query("drop schema public cascade; create schema public");
    return Sql.postgres(pool, { waitMs: 60_000 });
  };
  try {
    await keepsSqlContract(t, fresh);
    await keepsStoreContract(t, await fresh());
    await t.step("Kysely's queries run", async () => runsKysely(runner(await fresh())));
    await t.step("Drizzle's queries run", async () => runsDrizzleOnPostgres(runner(await fresh())));
    await t.step("an array's items are converted as single values are", async () => {
      const run = runner(await fresh());
      const lists = {
        bigint: [7, 2n ** 60n, null],
        numeric: ["12.50", "123456789012345678.91"],
        date: ["2031-02-03"],
        timestamp: [[new Date("0099-02-03T04:05:06.789Z")], [null]],
        timestamptz: [new Date(0)],
        bytea: [new Uint8Array([0, 92, 34])],
        text: ["NULL", "", 'a,"b\\}', null],
        boolean: [],
        name: ["a b"],
        mood: ["{sad}", null],
        cents: [[7], [2n ** 60n]],
      };
      await run(Sql.run(sql`create type mood as enum ('{sad}');
        create domain whole as bigint; create domain cents as whole`));
      deepEqual(await run(Sql.first(sql`select '{sad}'::mood as one`)), { one: "{sad}" });
      for (const [type, list] of Object.entries(lists)) {
        const query = sql`select cast(${sql.array(list)} as ${sql.unsafe(type)}[]) as list`;
        deepEqual(await run(Sql.first(query)), { list });
      }
      const asJson = sql`select cast(${sql.array([])} as jsonb)`;
      await rejects(run(Sql.first(asJson)), { kind: "value" });
      throws(() => sql.array([{}] as never), /it is an object/);
    });
    await t.step("it gives what the bare driver gives, by every path", async () => {
      await pool.query("create database twin");
      const twin = new pg.Client(server.url.replace(/postgres$/, "twin"));
      await twin.connect();
      const bare: Bare = {
        async query(text, values) {
          const { rows, rowCount } = await twin.query(text, values);
          return { rows, changes: rowCount ?? 0 };
        },
        kindOf: (error) => KINDS[(error as pg.DatabaseError).code!] ?? "mistake",
      };
      const elsewhere = (text: string) => pool.query(text);
      await agreesWithDriver({ handler: await fresh(), bare, elsewhere, concurrent: true }, 40)
        .finally(() => twin.end());
    });
  } finally {
    await pool.end();
  }
});
