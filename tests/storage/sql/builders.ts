/** Kysely's and Drizzle's queries, on either engine. Neither library is given a connection. */
import {
  deepStrictEqual as deepEqual,
  rejects,
  strictEqual as equal,
  throws,
} from "node:assert/strict";
import { Schema } from "@typelang/core/schema";
import { Sql, sql } from "@typelang/core/sql";
import { count, eq, gt, inArray } from "drizzle-orm";
import * as pg from "drizzle-orm/pg-core";
import { drizzle as pgDrizzle } from "drizzle-orm/pg-proxy";
import * as lite from "drizzle-orm/sqlite-core";
import { drizzle as liteDrizzle } from "drizzle-orm/sqlite-proxy";
import * as k from "kysely";
import { all, type Run, stop } from "./rig.ts";

export async function runsKysely(run: Run): Promise<void> {
  const postgres = await run(Sql.dialect()) === "postgres";
  const db = new k.Kysely<{ pets: { id: number; name: string; tame: boolean } }>({
    dialect: {
      createAdapter: () => postgres ? new k.PostgresAdapter() : new k.SqliteAdapter(),
      createDriver: () => new k.DummyDriver(),
      createIntrospector: (db) => new k.SqliteIntrospector(db),
      createQueryCompiler: () =>
        postgres ? new k.PostgresQueryCompiler() : new k.SqliteQueryCompiler(),
    },
  });
  await run(Sql.run(
    db.schema.createTable("pets").addColumn("id", "integer", (column) => column.primaryKey())
      .addColumn("name", "text").addColumn("tame", "boolean"),
  ));
  const insert = (id: number) =>
    Sql.run(db.insertInto("pets").values({ id, name: "R'x", tame: true }));
  deepEqual(await run(insert(1)), { changes: 1 });
  await rejects(run(insert(1)), { constraint: "pets_pkey" });
  await rejects(run(Sql.transaction(all(insert(2), stop))));

  const query = db.selectFrom("pets").select(["name as called", "tame"]).where("id", ">", 0);
  const rows: { called: string; tame: boolean }[] = await run(Sql.rows(query));
  // @ts-expect-error: the query does not select it
  equal((await run(Sql.first(query)))?.id, undefined);
  deepEqual(rows, [{ called: "R'x", tame: true }]);
  deepEqual(await run(Sql.rows(query.compile())), rows);
  const Pet = Schema.Struct({ called: Schema.String });
  equal((await run(Sql.first(query.compile(), Pet)))?.called, "R'x");
}

const never = () => Promise.reject(new Error("Drizzle was asked to run a query"));
const bornAt = new Date("2030-01-02T03:04:05Z");
const ada = { id: 1, fullName: "Ada", admin: true, bornAt, tags: ["a"] };
const bob = { ...ada, id: 2, fullName: "Bob", admin: false };

export async function runsDrizzleOnSqlite(run: Run): Promise<void> {
  const users = lite.sqliteTable("users", {
    id: lite.integer().primaryKey(),
    fullName: lite.text("full_name").notNull(),
    admin: lite.integer({ mode: "boolean" }).notNull(),
    bornAt: lite.integer("born_at", { mode: "timestamp" }).notNull(),
    tags: lite.text({ mode: "json" }).$type<string[]>().notNull(),
  });
  const posts = lite.sqliteTable("posts", { id: lite.integer(), by: lite.integer("author") });
  const db = liteDrizzle(never, { schema: { users } });
  await run(Sql.run(sql`create table posts (id integer, author integer);
    create table users (id integer, full_name text, admin integer, born_at integer, tags json)`));
  deepEqual(await run(Sql.rows(db.insert(users).values([ada, bob]).returning())), [ada, bob]);
  deepEqual(await run(Sql.run(db.insert(posts).values({ id: 7, by: 1 }))), { changes: 1 });

  const found = await run(Sql.first(db.select().from(users).where(eq(users.admin, true))));
  deepEqual(found satisfies typeof ada | undefined, ada);
  // @ts-expect-error: that is the column's name, and not the row's
  equal(found?.full_name, undefined);
  const joined = db.select().from(users).leftJoin(posts, eq(posts.by, users.id)).orderBy(users.id);
  deepEqual(await run(Sql.rows(joined)), [
    { users: ada, posts: { id: 7, by: 1 } },
    { users: bob, posts: null },
  ]);
  const inner = db.select({ n: count().as("n") }).from(users).as("inner");
  deepEqual(await run(Sql.rows(db.select().from(inner))), [{ n: 2 }]);
  throws(() => Sql.rows(db.query.users.findMany()), /use select, insert, update or delete/);
}

export async function runsDrizzleOnPostgres(run: Run): Promise<void> {
  const users = pg.pgTable("users", {
    id: pg.bigint({ mode: "number" }).primaryKey(),
    fullName: pg.text("full_name").notNull(),
    admin: pg.boolean().notNull(),
    bornAt: pg.timestamp("born_at").notNull(),
    tags: pg.text().array().notNull(),
  });
  const posts = pg.pgTable("posts", {
    id: pg.integer(),
    by: pg.integer("author"),
    meta: pg.jsonb(),
  });
  const db = pgDrizzle(never);
  await run(Sql.run(sql`create table posts (id integer, author integer, meta jsonb);
    create table users (id bigint, full_name text, admin boolean, born_at timestamp, tags text[])`));
  deepEqual(await run(Sql.rows(db.insert(users).values([ada, bob]).returning())), [ada, bob]);
  const post = { id: 7, by: 1, meta: { a: [1] } };
  deepEqual(await run(Sql.run(db.insert(posts).values(post))), { changes: 1 });

  const joined = db.select({ who: users, post: posts, n: { one: users.id } }).from(users)
    .leftJoin(posts, eq(posts.by, users.id)).orderBy(users.id);
  const rows: { who: typeof ada; post: { id: number | null } | null }[] = await run(
    Sql.rows(joined),
  );
  deepEqual(rows, [{ who: ada, post, n: { one: 1 } }, { who: bob, post: null, n: { one: 2 } }]);
  deepEqual(await run(Sql.first(db.select({ n: count() }).from(users))), { n: 2 });

  const counts = db.select({ by: posts.by, n: count().as("n") }).from(posts).groupBy(posts.by).as(
    "counts",
  );
  const counted = db.select().from(users).leftJoin(counts, eq(counts.by, users.id)).orderBy(
    users.id,
  );
  deepEqual(await run(Sql.rows(counted)), [
    { users: ada, counts: { by: 1, n: 1 } },
    { users: bob, counts: null },
  ]);

  await run(Sql.run(sql`update users set born_at = '2030-01-02 03:04:05.123456' where id = 1`));
  const read = (await run(Sql.first(db.select().from(users).where(eq(users.id, 1)))))!.bornAt;
  const ids = () => db.select({ id: users.id }).from(users);
  const same = ids().where(eq(users.bornAt, read));
  const finders = [same, ids().where(inArray(users.id, same)), db.select().from(same.as("same"))];
  for (const finder of finders) deepEqual(await run(Sql.rows(finder)), [{ id: 1 }]);
  deepEqual(await run(Sql.rows(ids().where(gt(users.bornAt, read)))), []);
  deepEqual(await run(Sql.rows(sql`select id from users where born_at = ${read}`)), [{ id: 1 }]);

  const notes = pg.pgTable("notes", {
    one: pg.jsonb(),
    many: pg.json().array(),
    prices: pg.numeric().array(),
  });
  await run(Sql.run(sql`create table notes (one jsonb, many json[], prices numeric[])`));
  const note = { one: "123", many: ["true", { a: "1" }], prices: ["123456789012345678.90"] };
  deepEqual(await run(Sql.rows(db.insert(notes).values(note).returning())), [note]);
}
