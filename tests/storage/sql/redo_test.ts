import { deepStrictEqual as deepEqual, rejects } from "node:assert/strict";
import { createApp } from "@typelang/core/server";
import { type Migration, Sql, sql } from "@typelang/core/sql";
import { allowRedo } from "../../../storage/sql/ledger.ts";

const guests = { name: "guests", up: sql`create table guests (name text)` };
const undo = sql`drop table notes`;
const notes = { name: "notes", up: sql`create table notes (a text)`, undo };
const edited = { ...notes, up: sql`create table notes (b text)` };

Deno.test("only development mode redoes a migration: the newest, by its own undo, or not at all", async () => {
  await using app = createApp({ routes: [], handlers: [Sql.sqlite(":memory:")] });
  const migrate = (...list: Migration[]) => app.run(Sql.migrate(list));
  const rows = (table: string) => app.run(Sql.rows(sql`select * from ${sql.id(table)}`));
  await migrate(guests, notes);
  await app.run(Sql.run(sql`insert into guests values ('Ada'); insert into notes values ('kept')`));
  await rejects(migrate(guests, edited), /edited after it ran. Put the change in a new/);

  allowRedo();
  try {
    await rejects(migrate(guests, { name: "notes", up: edited.up }), /To redo it/);
    const older = {
      ...guests,
      up: sql`create table guests (b text)`,
      undo: sql`drop table guests`,
    };
    await rejects(migrate(older, notes), /Put the change in a new/);
    await rejects(migrate(older), /Put the change in a new/);
    await rejects(migrate(guests, { ...notes, up: sql`create tabel notes` }), /syntax error/);
    deepEqual(await rows("notes"), [{ a: "kept" }]);

    deepEqual(await migrate(guests, edited), ["notes"]);
    await app.run(Sql.run(sql`insert into notes (b) values ('new')`));
    deepEqual(await migrate(guests, edited), []);
    deepEqual([await rows("guests"), await rows("notes")], [[{ name: "Ada" }], [{ b: "new" }]]);
  } finally {
    allowRedo(false);
  }
});
