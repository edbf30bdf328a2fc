/** A process that migrates the file it is given, then makes transfers and prints each one's number. */
import { Async, gen, par } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import { add, runner, times } from "./rig.ts";

const [path, first, count] = Deno.args;
const run = runner(Sql.sqlite(path, { waitMs: 60_000 }));
await run(Sql.migrate([{
  name: "bank",
  up: sql`create table t (n integer primary key); create table bank (mine integer, yours integer);
    insert into bank values (0, 0)`,
}]));

const transfer = (n: number) =>
  gen(function* () {
    yield* Sql.transaction(function* () {
      const { mine } = (yield* Sql.first(sql`select mine from bank`))!;
      yield* Sql.run(sql`update bank set mine = ${Number(mine) - 1}`);
      yield* Async.sleep(1);
      yield* Sql.run(sql`update bank set yours = yours + 1`);
      yield* add(n);
    });
    console.log(`${n}`);
  });
await run(par.map(times(+count), (n: number) => transfer(+first + n), { concurrency: 4 }));
