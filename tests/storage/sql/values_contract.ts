/** What `Sql` converts is exact or refused, on both engines. */
import {
  deepStrictEqual as deepEqual,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { type Fragment, Sql, sql } from "@typelang/core/sql";
import type { Run } from "./rig.ts";

const script = (run: Run, text: string) => run(Sql.run(sql.unsafe(text)));

export const VALUES: Record<string, (run: Run) => Promise<void>> = {
  async "a repeated column name is refused, and named"(run) {
    await script(run, "create table u (n integer, t integer); insert into t values (1)");
    const repeated = [
      sql`select * from t left join u on u.t = t.n`,
      sql`select t.n, u.n from t join u on u.t = t.n where t.n > ${0}`,
      sql`select * from (select * from t left join u on u.t = t.n) as joined`,
      sql`with one as (select 1 as n) select n, 2 as n from one`,
      sql`insert into u values (1, 1) returning *, n`,
    ];
    for (const query of repeated) {
      await rejects(run(Sql.rows(query)), /two of its columns are named "n"/);
      await rejects(run(Sql.first(query)), /two of its columns are named "n"/);
    }
    deepEqual(await run(Sql.rows(sql`select n from u`)), [], "a refused write is not saved");
    deepEqual(await run(Sql.first(sql`select n, 2 as "1", 3 as "n:1" from t`)), {
      n: 1,
      1: 2,
      "n:1": 3,
    });
  },

  async "so is one that a new column brings, before its write is saved"(run) {
    const write = Sql.first(sql`update t set n = n + 1 returning *, 0 as late`);
    await script(run, "insert into t values (1)");
    deepEqual(await run(write), { n: 2, late: 0 });
    await script(run, "alter table t add late integer");
    await rejects(run(write), /two of its columns are named "late"/);
    deepEqual(await run(Sql.rows(sql`select n from t`)), [{ n: 2 }]);
  },

  async "a backslash reaches the database, or is refused"(run) {
    const row = await run(Sql.first(sql`select '\D' as a,\n'\\D' as b, '\`\${\$' as c, '\' as d`));
    deepEqual(row, { a: "\\D", b: "\\D", c: "`${\\$", d: "\\" });
    deepEqual(await run(Sql.first(sql`select ${sql`'\d\1'`} as a`)), { a: "\\d\\1" });
    const escaped = sql`select \'it\'\'s\' as \"a\", ${sql`'\$.a'`} as b`;
    deepEqual(await run(Sql.first(escaped)), { a: "it's", b: "$.a" });
    const unclear = [
      sql`select 'C:\temp'`,
      sql`select '\xdead'`,
      sql`select '\b'`,
      sql`select '{\"a\":1}'`,
      sql`select '\\d\1'`,
    ];
    for (const query of unclear) await rejects(async () => await run(Sql.rows(query)), /backslash/);
  },

  async "the database's clock and a Date are compared and sorted as times"(run) {
    await script(run, "create table e (n integer, at timestamp default current_timestamp)");
    const [past, future] = [new Date(Date.now() - 2_000), new Date(Date.now() + 3_600_000)];
    await run(Sql.insert("e", [{ n: 1, at: past }, { n: 4, at: future }]));
    await script(run, "insert into e (n) values (2); insert into e values (3, current_timestamp)");
    const where = async (test: ReturnType<typeof sql>) =>
      (await run(Sql.rows(sql`select n from e where ${test} order by at, n`))).map(({ n }) => n);
    deepEqual(await where(sql`at > current_timestamp`), [4]);
    deepEqual(await where(sql`current_timestamp >= e.at`), [1, 2, 3]);
    deepEqual(await where(sql`at > ${past}`), [2, 3, 4]);
    for (const { n, at } of await run(Sql.rows(sql`select * from e`))) {
      ok((await where(sql`at = ${at as Date}`)).includes(n));
      ok(!(await where(sql`at > ${at as Date}`)).includes(n));
    }
  },

  async "a time that is finer than a Date finds its row again"(run) {
    await script(
      run,
      "create table e (at timestamptz); insert into e values ('2031-02-03 04:05:06.123756+02:00')",
    );
    const at = (await run(Sql.first(sql`select at from e`)))!.at as Date;
    deepEqual(at, new Date("2031-02-03T02:05:06.123Z"));
    deepEqual(await run(Sql.rows(sql`select at from e where at = ${at}`)), [{ at }]);
    deepEqual(await run(Sql.rows(sql`select at from e where at > ${at}`)), []);
  },

  async "the manual's spellings for both engines give the same on both"(run) {
    const page = await Deno.readTextFile(new URL("../../../docs/databases.md", import.meta.url));
    const table = page.split("## Where the engines differ")[1].split("##")[0];
    const spellings = [...table.matchAll(/^\|(?:.*\|){3} `(.*)`/gm)].map(([, text]) => text);
    const [key, like, nulls, fraction, condition, newest, mean, ...more] = spellings.map((text) =>
      sql.list(
        text.split(/\$\{(.*?)\}/).map((it, at) => at % 2 ? JSON.parse(it) : sql.unsafe(it)),
        sql``,
      )
    );
    deepEqual(more, []);
    await run(Sql.run(sql`create table m (${key}, name text, cents integer, at timestamptz)`));
    const rows = [["Tea", 3, 2_000], [null, 0, 1_000]] as const;
    await run(Sql.insert(
      "m",
      rows.map(([name, cents, ms]) => (
        { id: crypto.randomUUID(), name, cents, at: new Date(ms) }
      )),
    ));
    const expected = new Map<Fragment, unknown[]>([
      [sql`select name as it from m where ${like}`, ["Tea"]],
      [sql`select name as it from m ${nulls}`, ["Tea", null]],
      [sql`select ${fraction} as it from m order by at`, [0, 1.5]],
      [sql`select ${condition} as it from m order by at`, [0, 1]],
      [sql`select at as it from m ${newest}`, [new Date(2_000)]],
      [sql`select ${mean} as it from m`, [1.5]],
    ]);
    for (const [query, values] of expected) {
      deepEqual((await run(Sql.rows(query))).map(({ it }) => it), values);
    }
  },

  async "a sum has one type, with rows or without"(run) {
    await script(run, "create table m (price numeric(10, 2), cents bigint)");
    const sums = Sql.first(sql`select coalesce(sum(price), 0) as price,
      coalesce(sum(m.cents), 0) as cents from m`);
    const none = (await run(sums))!;
    await run(Sql.insert("m", [{ price: "12.50", cents: 2n ** 60n }]));
    const some = (await run(sums))!;
    equal(typeof none.price, typeof some.price);
    deepEqual([none.cents, some.cents], [0, 2n ** 60n]);
  },

  async "a decimal is rounded to the places of its column"(run) {
    await script(run, "create table m (p numeric(10, 2)); insert into m values (0)");
    const cases = [
      [sql`${1.005}`, "1.01"],
      [sql`p * 1.5`, "1.52"],
      [sql`-12.345`, "-12.35"],
      [sql`p * 1.1`, "-13.59"],
      [sql`100.005 - 100`, "0.01"],
      [sql`${19.99 * 1.1}`, "21.99"],
      [sql`${"2.675"}`, "2.68"],
    ] as const;
    for (const [value, p] of cases) {
      await run(Sql.run(sql`update m set p = ${value}`));
      deepEqual(await run(Sql.rows(sql`select p from m where p = ${p}`)), [{ p }]);
    }
  },

  async "a check compares times, and what is no time, day or JSON is refused"(run) {
    await script(
      run,
      `create table e (a timestamptz check (a <= current_timestamp), b timestamptz, day date,
      j jsonb, check (b > a))`,
    );
    const put = (row: Record<string, string | Date>) => run(Sql.insert("e", [row]));
    const [early, late] = [new Date("2020-05-05T01:00Z"), "2020-05-05 09:00:00"];
    await put({ a: new Date(Date.now() - 5_000), day: "2020-02-29" });
    await put({ a: early, b: late });
    await rejects(put({ a: late, b: early }), { kind: "check" });
    const misfits = [["b", "tomorrowish"], ["b", "2020-02-30 09:00"], ["day", "2020-02-30"], [
      "j",
      "not json",
    ]];
    for (const [name, value] of misfits) await rejects(put({ [name]: value }), { kind: "value" });
  },

  async "a number is kept exactly, or refused"(run) {
    await script(
      run,
      `create table m (i bigint, f double precision, b boolean, small numeric(5, 2),
      large numeric(20, 2), fine numeric(38, 18), whole numeric(20))`,
    );
    const put = (column: string, value: string | number) =>
      run(Sql.first(sql`insert into m (${sql.id(column)}) values (${value})
        returning ${sql.id(column)} as it`)).then((row) => row!.it);
    const misfits = [["i", 1998.99], ["i", "abc"], ["f", "abc"], ["b", "maybe"], [
      "small",
      1000,
    ]] as const;
    for (const [column, value] of misfits) await rejects(put(column, value), { kind: "value" });
    deepEqual(
      [await put("i", 2 ** 60), await put("fine", 0.1), await put("whole", "123456789012345678")],
      [2n ** 60n, "0.100000000000000000", "123456789012345678"],
    );
    const long = [["large", "123456789012345678.91"], ["fine", "1.000000000000000001"]];
    for (const [column, value] of long) {
      const outcome = await put(column, value).catch(({ kind }) => kind);
      ok(outcome === value || outcome === "value");
    }
  },
};
