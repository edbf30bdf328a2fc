/**
 * A process in which 32 callers write to the file that it is given. Each prints `saved n` once it is
 * told so, `saw n` for another's row that it has read, or `failed n`.
 */
import { Async, type Program } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import { quiet, runner, stop, times } from "./rig.ts";

const [path, first, count] = Deno.args;
const run = runner(Sql.sqlite(path, { ...quiet, waitMs: 60_000 }));
const print = (line: string) => void Deno.stdout.writeSync(new TextEncoder().encode(`${line}\n`));

const insert = (n: number) => Sql.run(sql`insert into t values (${n}, zeroblob(500))`);
const latest = Sql.first(sql`select n from t order by rowid desc limit 1`);

async function write(n: number): Promise<void> {
  let seen: unknown;
  const order = Sql.transaction(function* () {
    seen = (yield* latest)?.n;
    yield* insert(n);
    if (n % 29 === 0) yield* Async.await(() => Promise.resolve(print(`saw ${seen ?? ""}`)));
    if (n % 7 === 0) yield* stop;
  });
  const program: Program<unknown, unknown> = n % 3 === 0 ? insert(n) : order;
  print(await run(program).then(() => `saved ${n}`, () => `failed ${n}`));
  print(`saw ${seen ?? (await run(latest))?.n ?? ""}`);
}

await Promise.all(
  times(32).map(async (caller) => {
    for (let n = caller; n < +count; n += 32) await write(+first + n);
  }),
);
