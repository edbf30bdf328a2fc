/** A bank for the tests that kill servers. Its argument is a PostgreSQL URL, or a SQLite path. */
import pg from "pg";
import { PgBoss } from "pg-boss";
import { Async, Exception, pipe, Stream } from "@typelang/core";
import { job, Jobs } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { createApp, json, route, sse, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { topic, Topics } from "@typelang/core/store";

const [address, cron] = Deno.args;

const whole = Schema.Number.check(Schema.int());
const Transfer = Schema.Struct({
  id: whole,
  from: whole,
  to: whole,
  cents: whole,
  trouble: Schema.optional(Schema.Literal("slow", "stuck", "refused")),
});

const moved = topic("moved", Transfer);

const note = (id: number) =>
  Sql.run(sql`insert into receipts values (${id}, 1)
    on conflict (id) do update set runs = receipts.runs + 1`);

const receipt = job("receipt", { input: whole, retryDelayMs: 10 }, function* (id, { attempt }) {
  if (id % 100 === 0 && attempt === 1) yield* Exception.fail({ tag: "MailIsDown" });
  // Some are under way whenever a server is killed.
  if (id % 20 === 0) yield* Async.sleep(50);
  yield* note(id);
});

const tick = job("tick", { cron }, () => note(-Math.floor(Date.now() / 60_000)));

const transfer = route("POST /transfers", { body: Transfer }, ({ body }) => {
  const { id, from, to, cents, trouble } = body;
  const work = Sql.transaction(function* () {
    // Accounts are locked in one order, so that transfers cannot deadlock.
    for (const [account, change] of [[from, -cents], [to, cents]].sort(([a], [b]) => a - b)) {
      yield* Sql.run(sql`update accounts set cents = cents + ${change} where id = ${account}`);
    }
    yield* receipt.enqueue(id);
    yield* moved.publish(to, body);
    if (trouble === "slow") yield* Async.sleep(5);
    if (trouble === "stuck") yield* Async.sleep(Infinity);
    yield* Sql.run(sql`insert into transfers values (${id}, ${from}, ${to}, ${cents})`);
    if (trouble === "refused") yield* Exception.fail({ tag: "Refused" });
    return text("Done");
  });
  return pipe(work, Async.timeout(trouble === "slow" || trouble === "stuck" ? 8 : 30_000));
});

const events = route("GET /accounts/:id/events", ({ params }) =>
  sse(pipe(
    moved.subscribe(params.id, { catchUp: undefined }),
    Stream.mapEffect(() => Sql.first(sql`select cents from accounts where id = ${+params.id}`)),
    Stream.map((row) => `${row?.cents}`),
  )));

const total = route("GET /total", function* () {
  return json(yield* Sql.rows(sql`select sum(cents) as cents from accounts`));
});

async function postgres() {
  const pool = new pg.Pool({ connectionString: address, max: 5, application_name: "bank" });
  const boss = new PgBoss({
    connectionString: address,
    max: 3,
    superviseIntervalSeconds: 1,
    monitorIntervalSeconds: 1,
    cronMonitorIntervalSeconds: 1,
  });
  await boss.on("error", console.error).start();
  return [
    Sql.postgres(pool, { waitMs: 30_000 }),
    Jobs.pgBoss(boss, { leaseMs: 10_000 }),
    Topics.postgres(pool, { timeoutMs: 30_000 }),
  ] as const;
}

const app = createApp({
  routes: [transfer, events, total],
  jobs: [receipt, tick],
  handlers: address.startsWith("postgres:") ? await postgres() : [
    Sql.sqlite(address, { waitMs: 30_000 }),
    Jobs.sqlite({ leaseMs: 3_000 }),
    Topics.memory(),
  ] as const,
  errors: { Refused: () => text("Refused", { status: 409 }) },
});

await app.run(Sql.migrate([{
  name: "bank",
  up: sql`create table accounts (id integer primary key, cents integer not null);
    create table transfers (id integer primary key, payer integer, payee integer, cents integer);
    create table receipts (id integer primary key, runs integer not null);
    insert into accounts with recursive n (i) as (select 0 union all select i + 1 from n where i < 49)
      select i, 1000 from n`,
}]));
app.serve({ port: 0 });
