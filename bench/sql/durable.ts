/** Small writes to a SQLite file on the disk, against `node:sqlite` with a sync for each commit. */
import { DatabaseSync } from "node:sqlite";
import type { Program } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import { race, runner, times } from "./timing.ts";

const TABLES = `pragma journal_mode = wal; pragma synchronous = full;
  create table items (id integer primary key, stock integer not null);
  create table orders (id integer primary key, item integer references items, buyer text);
  insert into items with recursive n (i) as (select 0 union all select i + 1 from n where i < 99)
  select i, 1000000000 from n`;

const WRITES = 256;

export async function durable(folder: string): Promise<void> {
  const [driver, filler] = ["bare", "ours"].map((name) => new DatabaseSync(`${folder}/${name}.db`));
  driver.exec(TABLES);
  filler.exec(TABLES);
  filler.close();
  using database = Sql.sqlite(`${folder}/ours.db`);
  const run = runner(database);

  const [begin, look, take, note, commit] = [
    "begin immediate",
    "select stock from items where id = ?",
    "update items set stock = stock - 1 where id = ?",
    "insert into orders (item, buyer) values (?, ?)",
    "commit",
  ].map((text) => driver.prepare(text));
  const bareNote = (n: number) => Number(note.run(n % 100, `buyer ${n}`).changes);
  const bareOrder = (n: number) => {
    begin.run();
    if (look.get(n % 100)!.stock === 0) throw new Error("Cannot order: it is sold out");
    take.run(n % 100);
    const changes = bareNote(n);
    commit.run();
    return changes;
  };
  const ourNote = (n: number) =>
    Sql.run(sql`insert into orders (item, buyer) values (${n % 100}, ${`buyer ${n}`})`);
  const ourOrder = (n: number) =>
    Sql.transaction(function* () {
      const item = yield* Sql.first(sql`select stock from items where id = ${n % 100}`);
      if (item!.stock === 0) throw new Error("Cannot order: it is sold out");
      yield* Sql.run(sql`update items set stock = stock - 1 where id = ${n % 100}`);
      return yield* ourNote(n);
    });

  const compare = (
    name: string,
    callers: number,
    bare: (n: number) => number,
    ours: (n: number) => Program<{ changes: number }, unknown>,
  ) => {
    const count = callers === 1 ? WRITES / 8 : WRITES;
    const call = async (write: (n: number) => number | Promise<number>) => {
      let changes = 0;
      await Promise.all(
        times(callers).map(async (first) => {
          for (let n = first; n < count; n += callers) {
            const changed = await write(n);
            changes += changed;
          }
        }),
      );
      return changes;
    };
    return race({
      name: `SQLite on the disk, ${name}, ${callers} at once`,
      bare: () => call(bare),
      ours: () => call(async (n) => (await run(ours(n))).changes),
      target: callers === 1 ? 0.75 : 3,
      by: "clock",
      count,
    });
  };
  for (const callers of [32, 1]) {
    await compare("transactions", callers, bareOrder, ourOrder);
    await compare("lone statements", callers, bareNote, ourNote);
  }
  driver.close();
}
