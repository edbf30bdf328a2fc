/** Writers that come together, and share commits, against the same writers one at a time. */
import { deepStrictEqual as deepEqual, ok } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Async, defineInterface, gen, op, par, type Program } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import { all, ignored, runner, sqliteFile, stop, times } from "./rig.ts";

const TABLES = sql`
  create table t (n integer unique, note text, bytes blob);
  create table tally (total integer check (total >= 0));
  insert into tally values (3);
  create table parents (id integer primary key);
  create trigger veto before insert on t when new.note = 'veto'
    begin select raise(rollback, 'vetoed'); end`;
const DEFERRED =
  sql`create table children (parent integer references parents deferrable initially deferred)`;
const IMMEDIATE = sql`create table children (parent integer references parents)`;

const World = defineInterface("World", { tell: op<() => string>() });

type Work = Program<unknown, unknown>;

function random(seed: number): (below: number) => number {
  return (below) => {
    seed = Math.imul(seed, 1_664_525) + 1_013_904_223 >>> 0;
    return Math.floor(seed / 2 ** 32 * below);
  };
}

function statement(pick: (below: number) => number): Work {
  const [n, parent] = [pick(150), pick(4)];
  const usual = [
    sql`insert into t (n) values (${n})`,
    sql`insert or ignore into t (n) values (${n}) returning rowid, n`,
    sql`update tally set total = total + 1 returning total`,
    sql`update tally set total = total - 1 returning total`,
    sql`insert or ignore into parents values (${parent})`,
  ];
  const rare = [
    sql`insert or rollback into t (n) values (${n % 10})`,
    sql`insert or fail into t (n) values (${n + 200}), (${n % 10})`,
    sql`insert into t (note) values ('veto')`,
    sql`insert into t (n) values (${n + 400}), ('no number')`,
    sql`insert into children values (${parent})`,
    // More than the file has room for.
    sql`insert into t (bytes) values (zeroblob(2000000))`,
    sql`update nowhere set n = 1`,
    sql`create index if not exists ${sql.id(`index_${parent}`)} on t (note)`,
  ];
  return Sql.rows(pick(6) === 0 ? rare[pick(rare.length)] : usual[pick(usual.length)]);
}

function step(pick: (below: number) => number, depth: number): Work {
  const kind = pick(40);
  if (kind < 6) return Sql.first(sql`select count(*) as rows, total from t, tally`);
  if (kind < 9) return ignored(statement(pick));
  if (kind < 12 && depth < 2) return ignored(Sql.transaction(body(pick, depth + 1)));
  if (kind === 12) return World.tell();
  if (kind === 13) return Async.sleep(1);
  if (kind === 14) return par.map([1, 2], () => Sql.first(sql`select total from tally`));
  if (kind === 15) return stop;
  if (kind === 16) return all(...times(70).map(() => Sql.run(sql`update tally set total = total`)));
  if (kind === 17) return Sql.first(sql`select zeroblob(3000) as large`);
  return statement(pick);
}

function body(pick: (below: number) => number, depth: number): Work {
  const steps = times(1 + pick(4)).map(() => step(pick, depth));
  return gen(function* () {
    const answers = [];
    for (const each of steps) answers.push(yield* each);
    return answers;
  });
}

async function play(seed: number, together: boolean) {
  using file = sqliteFile();
  const database = file.open();
  await runner(database)(all(
    Sql.run(sql`pragma synchronous = off`),
    Sql.run(TABLES),
    Sql.run(seed % 5 === 0 ? DEFERRED : IMMEDIATE),
    Sql.run(sql`pragma max_page_count = 100`),
  ));
  const outside = new DatabaseSync(file.path);
  const committed = (table: string) => outside.prepare(`select * from ${table}`).all();
  const everything = () => JSON.stringify(["t", "tally", "parents", "children"].map(committed));
  const run = runner(database, World.handler({ tell: everything }));

  const pick = random(seed);
  const runs = times(40).fill(0);
  const rowsAtReply: number[] = [];
  const write = async (writer: number) => {
    const lone = pick(3) === 0;
    const work = lone ? statement(pick) : body(pick, 0);
    const counted = () => {
      runs[writer]++;
      return work;
    };
    // A transaction with `retries` never shares, and a writer that is waited for has no company.
    const program = lone ? work : Sql.transaction(counted, together ? {} : { retries: 0 });
    const outcome = await run(program).catch((error) => ({ ...error, message: error.message }));
    rowsAtReply[writer] = committed("t").length;
    return outcome;
  };
  const outcomes = [];
  for (const writer of times(40)) outcomes.push(together ? write(writer) : await write(writer));
  const story = { outcomes: await Promise.all(outcomes), runs, saved: everything() };
  outside.close();
  return { story, rowsAtReply };
}

Deno.test("writers that come together end as they would one at a time, and hear of it no sooner", async () => {
  for (const seed of times(Number(Deno.env.get("SEEDS") ?? 30))) {
    const [plain, shared] = [await play(seed, false), await play(seed, true)];
    deepEqual({ seed, ...shared.story }, { seed, ...plain.story });
    const early = shared.rowsAtReply.findIndex((rows, writer) => rows < plain.rowsAtReply[writer]);
    ok(early < 0, `With seed ${seed}, writer ${early} was answered before a commit that it saw`);
  }
});
