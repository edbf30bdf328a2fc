/** Reads and writes of several sizes through `Sql`, against the bare driver, by CPU time. */
import { gen, type Handler, type Program } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import type { Bare } from "./drivers.ts";
import { race, runner, type Side, times } from "./timing.ts";

const ITEMS = 5_000;

export const TABLES = `
  create table items (id integer primary key, name text, price integer, stock integer, note text);
  insert into items with recursive n (i) as (select 0 union all select i + 1 from n where i < ${ITEMS})
  select i, 'item ' || i, i * 10, 1, 'a few words about it' from n;
  create table lines (sku text, quantity integer, cents integer)`;

export async function statements(engine: string, bare: Bare, database: Handler<Sql>) {
  const run = runner(database);
  const compare = (name: string, count: number, bare: Side, ours: Program<number, unknown>) =>
    race({
      name: `${engine}, ${name}`,
      bare,
      ours: () => run(ours),
      target: name.includes("in a transaction") ? 0.75 : 0.9,
      by: "CPU",
      count,
    });
  const repeated = (count: number, each: () => Program<{ changes: number }, unknown>) =>
    gen(function* () {
      let sum = 0;
      for (let n = 0; n < count; n++) sum += (yield* each()).changes;
      return sum;
    });
  const bareRepeated = (count: number, each: Side) => async () => {
    let sum = 0;
    for (let n = 0; n < count; n++) sum += await each();
    return sum;
  };
  const reads = (name: string, count: number, text: string, query: typeof byId) =>
    compare(
      name,
      count,
      () => bare.read(text, count, (n) => [n]),
      gen(function* () {
        let rows = 0;
        for (let n = 0; n < count; n++) rows += (yield* Sql.rows(query(n))).length;
        return rows;
      }),
    );

  const byId = (n: number) => sql`select id, name, price, stock from items where id = ${n}`;
  await reads("one row", 200, "select id, name, price, stock from items where id = $1", byId);
  await reads(
    "one row by *",
    200,
    "select * from items where id = $1",
    (n) => sql`select * from items where id = ${n}`,
  );
  await reads(
    "20 rows",
    100,
    "select id, name, price from items where id > $1 order by id limit 20",
    (n) => sql`select id, name, price from items where id > ${n} order by id limit 20`,
  );
  await reads(
    "5,000 rows",
    1,
    "select * from items where id > $1",
    (n) => sql`select * from items where id > ${n}`,
  );

  const rounds = engine === "SQLite" ? 10 : 1;
  const inTransaction = (name: string, text: string, query: typeof byId) =>
    compare(
      `200 ${name} in a transaction`,
      rounds,
      bareRepeated(rounds, () => bare.write(text, 200, (n) => [n + ++stamp, n])),
      repeated(rounds, () =>
        Sql.transaction(function* () {
          let changes = 0;
          for (let n = 0; n < 200; n++) changes += (yield* Sql.run(query(n))).changes;
          return { changes };
        })),
    );
  // SQLite writes nothing for a row that stays as it was.
  let stamp = 0;
  await inTransaction(
    "updates",
    "update items set stock = $1 where id = $2",
    (n) => sql`update items set stock = ${n + ++stamp} where id = ${n}`,
  );
  await inTransaction(
    "inserts",
    "insert into lines values ('tea', $1, $2)",
    (n) => sql`insert into lines values ('tea', ${n + ++stamp}, ${n})`,
  );

  for (const [size, count] of [[1, 30], [50, 10], [5_000, 1]]) {
    const rows = times(size).map((n) => ({ sku: `sku ${n}`, quantity: n % 7, cents: n * 3 }));
    await compare(
      `Sql.insert of ${size}`,
      count,
      bareRepeated(
        count,
        () => bare.insert("lines (sku, quantity, cents)", rows.map(Object.values)),
      ),
      repeated(count, () => Sql.insert("lines", rows)),
    );
  }
}
