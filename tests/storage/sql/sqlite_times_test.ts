/** A column of times holds one form. `two_forms.db.gz` was written by a release that allowed any. */
import { deepStrictEqual as deepEqual, match, rejects } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { gunzipSync } from "node:zlib";
import { type Fragment, Sql, sql } from "@typelang/core/sql";
import { runner, sqliteFile } from "./rig.ts";

const at = (time: string) => new Date(`2020-05-05T${time}Z`);

function oldFile() {
  const file = sqliteFile();
  const packed = Deno.readFileSync(new URL("two_forms.db.gz", import.meta.url));
  Deno.writeFileSync(file.path, gunzipSync(packed));
  return file;
}

/** Gives the first column of each row. */
function asker(handler: Parameters<typeof runner>[0]) {
  const run = runner(handler);
  return async (query: string | Fragment) => {
    const rows = await run(Sql.rows(typeof query === "string" ? sql.unsafe(query) : query));
    return rows.map((row) => Object.values(row)[0]);
  };
}

/** Runs `script` as another program would, and gives all that the file then holds. */
function outside(path: string, script = "select 1") {
  const bare = new DatabaseSync(path);
  try {
    bare.exec(script);
    const tables = [
      "sqlite_schema",
      "pragma_schema_version",
      "shifts",
      "bookings",
      "posts",
      "jobs",
    ];
    return tables.map((table) => bare.prepare(`select * from ${table}`).all());
  } finally {
    bare.close();
  }
}

Deno.test("an earlier release's file is converted once, with nothing lost and no trigger fired", async () => {
  using file = oldFile();
  const ask = asker(file.open());
  deepEqual(await ask("select at || '' from bookings order by at"), [
    "2020-05-05T01:00:00.000Z",
    "2020-05-05T07:30:00.123756Z",
    "2020-05-05T09:00:00.000Z",
  ]);
  deepEqual(await ask("select at from duty join shifts using (at)"), [at("09:00")]);
  deepEqual(await ask("select due from jobs"), [
    "some day",
    1588669200,
    "2020-02-30 09:00:00",
    null,
  ]);
  deepEqual(await ask(sql`select noted from posts where stale = ${at("10:00")}`), [
    "2020-05-05 09:00:00",
  ]);
  deepEqual(await ask("select what from log"), ["late", "late"], "as the release left it");
  deepEqual(await ask("pragma integrity_check"), ["ok"]);
  deepEqual(await ask("select * from pragma_foreign_keys"), [1]);
  const converted = outside(file.path);
  await asker(file.open())("select 1");
  deepEqual(outside(file.path), converted);
});

Deno.test("its keys, defaults, checks, triggers, views and indexes work as they did", async () => {
  using file = oldFile();
  const ask = asker(file.open());
  await ask("delete from log");
  for (const time of [sql`datetime('2020-05-05 09:00')`, sql`${"2020-05-05 09:00"}`]) {
    await rejects(ask(sql`insert into bookings values (1, ${time})`), { kind: "unique" });
    await rejects(ask(sql`insert into bookings select 1, ${time}`), { kind: "unique" });
    await ask(sql`insert into duty values (2, ${time})`);
  }
  const [forms] = await ask(`insert into posts (n, created) values (2, current_timestamp)
    returning updated || ',' || noted`);
  match(forms as string, /^[\d-]+T[\d:]+\.000Z,[\d-]+ [\d:]+$/);
  await rejects(ask("update posts set updated = '2020-05-05 08:00'"), { kind: "check" });
  await ask("insert into jobs values (5, datetime('now', '-5 seconds'))");
  deepEqual(await ask("select what from log"), ["late"]);
  const upsert = `insert into jobs values (5, '2020-05-05 13:00')
    on conflict (n) where due > '2020-05-05 12:00:00' do nothing returning n`;
  deepEqual(await ask(upsert), []);
  deepEqual(await ask(upsert.replace("13:00", "11:00")), [5]);
  deepEqual(await ask("select * from ahead"), []);
  deepEqual(await ask("select 1 from newest where at = '2020-05-05 09:00:00'"), [1]);

  const run = runner(file.open());
  const indexed = [
    "select n from posts order by created desc limit 20",
    "select n from posts where created = '2020-05-05 09:00:00'",
    "select date(created) as created from posts where created > datetime('now', '-1 day')",
  ];
  for (const query of indexed) {
    const plan = await run(Sql.rows(sql.unsafe(`explain query plan ${query}`)));
    match(plan.map(({ detail }) => detail).join(), /^\w+ posts USING [\w ]*INDEX by_created[^,]*$/);
  }
});

Deno.test("if converting would break a key, nothing changes and the column is named", async () => {
  const troubles = {
    "bookings.at": "insert into bookings values (1, '2020-05-05T09:00:00.000Z')",
    "once.at": `create table once (at timestamp unique on conflict replace);
      insert into once values ('2020-05-05 09:00'), ('2020-05-05 09:00:00')`,
    "shifts.at": `create table plain (at text references shifts);
      insert into plain select at from shifts`,
  };
  for (const [column, script] of Object.entries(troubles)) {
    using file = oldFile();
    const before = outside(file.path, script);
    const ask = asker(file.open());
    await rejects(ask("select 1"), new RegExp(`${column}.* Nothing was changed`));
    await rejects(ask("delete from jobs"), new RegExp(column));
    deepEqual(outside(file.path), before);
  }
});

Deno.test("a locked file is waited for, and a read-only one is compared as it is", async () => {
  using file = oldFile();
  const query = sql`select room from bookings where at > ${at("05:00")} order by room`;
  const before = outside(file.path);
  using readOnly = Sql.sqlite(`file:${file.path}?mode=ro`);
  deepEqual(await asker(readOnly)(query), [1, 3]);

  const holder = new DatabaseSync(file.path);
  holder.exec("begin immediate");
  await rejects(asker(file.open({ waitMs: 10 }))(query), { tag: "SqlUnavailable" });
  deepEqual(outside(file.path), before);
  const waiting = asker(file.open())(query);
  holder.close();
  deepEqual(await waiting, [1, 3]);
});

Deno.test("a table that another program adds to an open file is converted", async () => {
  using file = oldFile();
  const ask = asker(file.open());
  await ask("delete from log");
  outside(
    file.path,
    `create table e (at timestamp default current_timestamp);
    insert into e values ('2020-05-05 09:00:00')`,
  );
  await ask("insert into e default values");
  deepEqual(await ask(sql`select count(*) from e where at > ${at("05:00")}`), [2]);
});

Deno.test("what only shares a time's name, or is computed from it, is given as it is", async () => {
  using file = oldFile();
  const ask = asker(file.open());
  const days = "with d as (select date(at) as at from bookings)";
  deepEqual(await ask(`${days} select distinct at from d where at = '2020-05-05'`), ["2020-05-05"]);
  deepEqual(await ask(`${days} select max(at) from d`), ["2020-05-05"]);
  deepEqual(await ask("select max(datetime(at, '+2 hours')) from bookings"), [
    "2020-05-05 11:00:00",
  ]);
  const calendar = `with d (at) as (select '2020-05-04' union select date(at, '+1 day') from d
    where at < '2020-05-05') select at from d where (select count(*) from bookings)`;
  deepEqual(await ask(calendar), ["2020-05-04", "2020-05-05"]);
  const seconds = "with s as (select unixepoch(at) as at from bookings) select count(*) from s";
  deepEqual(await ask(`${seconds} where at > 1588660000`), [2]);
  deepEqual(
    await ask("with posts as (select room from bookings) select distinct * from posts order by 1"),
    [1, 2, 3],
  );
});

Deno.test("a time that SQLite would take for a number is refused", async () => {
  const ask = asker(Sql.sqlite(":memory:"));
  await ask("create table e (at timestamptz, day date, n integer)");
  for (const number of ["unixepoch()", "current_timestamp - 60", "strftime('%s')", "1e3", "n"]) {
    await rejects(ask(`select 1 from e where at > ${number}`), /compared with a number/);
  }
  const cast = sql`select 1 from e where at > cast(${at("09:00")} as timestamptz)`;
  await rejects(ask(cast), /Leave the cast out/);
  const misfits = [
    sql`select 1 from e where at > ${1588669200}`,
    sql`insert into e (at) values (${1588669200})`,
    sql`select 1 from e where day = ${at("00:00")}`,
    sql`insert into e (day) values (${at("00:00")})`,
  ];
  for (const misfit of misfits) await rejects(ask(misfit), { kind: "value" });
});
