/**
 * A one-row query through `Sql` against the bare driver: `deno task bench:sql`. The two take turns in
 * short rounds, and each one's time is its fifth percentile, which other work has not disturbed.
 */
import { DatabaseSync } from "node:sqlite";
import { Exception, gen, type Handler, stack } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import pg from "pg";
import { PostgresServer } from "../tests/support/postgres.ts";

const BOUND = 1.15;
const ROUNDS = 500;
const ROWS = 1_000;
const FILL = `create table items (id integer primary key, name text, price integer, stock integer);
  insert into items with recursive n (i) as (select 0 union all select i + 1 from n where i < ${ROWS})
  select i, 'item ' || i, i * 10, 1 from n`;

/** Makes `count` queries one after another, and gives the sum of their `stock`. */
type Queries = (count: number) => number | Promise<number>;

function through(database: Handler<Sql>): Queries {
  const handlers = stack(database, Exception.tryCatch());
  function* queries(count: number) {
    let stock = 0;
    for (let n = 0; n < count; n++) {
      const row = yield* Sql.first(
        sql`select id, name, price, stock from items where id = ${n % ROWS}`,
      );
      stock += row!.stock as number;
    }
    return stock;
  }
  return async (count) => {
    const result = await handlers.run(gen(() => queries(count)));
    return result.tag === "Ok" ? result.value : NaN;
  };
}

async function compare(name: string, count: number, bare: Queries, ours: Queries): Promise<void> {
  const time = async (queries: Queries) => {
    const start = performance.now();
    if (await queries(count) !== count) throw new Error(`Cannot time ${name}: a row is missing`);
    return (performance.now() - start) * 1000 / count;
  };
  const pairs: number[][] = [];
  for (let round = -ROUNDS; round < ROUNDS; round++) {
    const pair = round % 2 === 0
      ? [await time(bare), await time(ours)]
      : [await time(ours), await time(bare)].reverse();
    if (round >= 0) pairs.push(pair);
  }
  const [theirs, mine] = [0, 1].map((side) =>
    pairs.map((pair) => pair[side]).sort((a, b) => a - b)[ROUNDS / 20]
  );
  const ratio = mine / theirs;
  console.log(
    `${name}: driver ${theirs.toFixed(2)} µs, Sql ${mine.toFixed(2)} µs, ratio ${ratio.toFixed(2)}`,
  );
  if (ratio > BOUND) Deno.exitCode = 1;
}

const folder = await Deno.makeTempDir();
{
  const path = `${folder}/bench.db`;
  const driver = new DatabaseSync(path);
  driver.exec(`pragma journal_mode = wal; ${FILL}`);
  const prepared = driver.prepare("select id, name, price, stock from items where id = ?");
  using database = Sql.sqlite(path);
  await compare("SQLite", 200, (count) => {
    let stock = 0;
    for (let n = 0; n < count; n++) stock += prepared.get(n % ROWS)!.stock as number;
    return stock;
  }, through(database));
  driver.close();
}
await Deno.remove(folder, { recursive: true });

await using server = await PostgresServer.start();
// One connection serves both, so that they wait for the same server process.
const pool = new pg.Pool({ connectionString: server.url, max: 1 });
const ours = through(Sql.postgres(pool));
const { connectionTimeoutMillis } = pool.options;
await pool.query(FILL);
await compare("PostgreSQL", 20, async (count) => {
  // The bare driver is spared the timer that `Sql.postgres` has the pool set.
  pool.options.connectionTimeoutMillis = 0;
  let stock = 0;
  for (let n = 0; n < count; n++) {
    const text = "select id, name, price, stock from items where id = $1";
    stock += (await pool.query(text, [n % ROWS])).rows[0].stock;
  }
  pool.options.connectionTimeoutMillis = connectionTimeoutMillis;
  return stock;
}, ours);
await pool.end();
