/** The manual's checkout, under kills, shutdowns, database restarts and a deploy. */
import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import pg from "pg";
import { Exception, type Handler, type Program, stack } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import { listing } from "../support/manual.ts";
import { freePort, PostgresServer } from "../support/postgres.ts";
import { start } from "../support/process.ts";
import { payments } from "./checkout_payments.ts";

const ORDERS = 2_000;
const CARDS = ["declined", "bounces", "silent", ...Array(9).fill("good")];
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

async function sell(
  database: string,
  handler: Handler<Sql>,
  processes: number,
  restart?: () => Promise<void>,
) {
  let seed = 2027;
  const random = () => (seed = seed * 48_271 % 2_147_483_647) / 2_147_483_647;
  const pick = <T>(from: T[]) => from[Math.floor(random() * from.length)];
  const query = async <A>(program: Program<A, Sql | Exception<unknown>>) => {
    const result = await stack(handler, Exception.tryCatch()).run(program as Program<unknown, Sql>);
    ok(result.tag === "Ok", Deno.inspect(result));
    return result.value as A;
  };
  await query(Sql.run(sql`
    create table seats (seat text primary key, run text not null unique, state text not null);
    create table audit (run text not null)`));

  const ports = Array.from({ length: processes }, freePort);
  const post = async (path: string, headers = {}, body?: string) => {
    const init = { method: "POST", headers, body, signal: AbortSignal.timeout(10_000) };
    const response = await fetch(`http://127.0.0.1:${pick(ports)}${path}`, init);
    await response.text();
    return response.ok;
  };
  const tryPost: typeof post = (...args) => post(...args).catch(() => false);
  await using service = payments(random, (id) => tryPost(`/webhooks/payments/${id}`));

  let placed = 0;
  const launch = (port: number) =>
    start(
      new URL("./checkout_app.ts", import.meta.url),
      ["run", "-A"],
      [
        database,
        service.url,
        `${port}`,
        placed < ORDERS / 2 ? "first" : "second",
      ],
      {},
      "../deno.json",
    );
  const shops: Awaited<ReturnType<typeof launch>>[] = [];
  await using held = new AsyncDisposableStack();
  held.defer(async () => void await Promise.all(shops.map((shop) => shop[Symbol.asyncDispose]())));
  for (const port of ports) shops.push(await launch(port));

  // Every tenth order is for a seat that another wants too.
  const orders = Array.from(
    { length: ORDERS },
    (_, at) => ({ seat: `s${at % 10 === 9 ? at - 1 : at}`, card: pick(CARDS) }),
  );
  const deadline = Date.now() + 400_000;
  const waiting = orders.entries();
  /** The number of orders at which the next blow falls, however fast the machine is. */
  let blowAt = 100;
  const buyers = Array.from({ length: 8 }, async () => {
    for (const [at, order] of waiting) {
      const headers = { "content-type": "application/json", "idempotency-key": `order ${at}` };
      while (Date.now() < deadline) {
        if (at < blowAt + 50 && await tryPost("/orders", headers, JSON.stringify(order))) {
          placed++;
          break;
        }
        await pause(50);
      }
    }
  });
  for (let blow = 1; blowAt <= ORDERS; blow++, blowAt += 100 + Math.floor(random() * 100)) {
    while (placed < blowAt && Date.now() < deadline) await pause(5);
    if (restart !== undefined && blow % 5 === 0) await restart();
    const at = blow % processes;
    shops[at].child.kill(blow % 3 === 0 ? "SIGTERM" : "SIGKILL");
    await shops[at].ended;
    shops[at] = await launch(ports[at]);
  }
  await Promise.all(buyers);
  equal(placed, ORDERS, shops.flatMap((shop) => shop.lines().slice(-5)).join("\n"));

  const open = sql`select id from typelang_runs_v1 where state = 'running'`;
  while (await query(Sql.first(open)) !== undefined && Date.now() < deadline) await pause(200);
  const runs = await query(Sql.rows(sql`
    select runs.id, runs.state, runs.outcome, seats.state as seat
    from typelang_runs_v1 runs left join seats on seats.run = runs.id`));
  equal(runs.length, ORDERS);
  const wrong = runs.filter(({ id, state, seat }) => {
    const account = service.accounts.get(id as string);
    const kept = account === undefined || account.refunded ? 0 : account.charges.size;
    return state === "done"
      ? kept !== 1 || seat !== "sold" || account!.card !== "good"
      : state !== "failed" || kept !== 0 || seat !== null;
  });
  deepEqual(wrong.slice(0, 5), []);
  const tags = Map.groupBy(
    runs,
    ({ outcome }) => /"tag":"(?!Failed)(\w+)"/.exec(outcome as string)![1],
  );
  console.log(Object.fromEntries(tags.entries().map(([tag, all]) => [tag, all.length])));
  for (const tag of ["Done", "Timeout", "Unpaid", "HttpStatus", "ConstraintViolation"]) {
    ok(tags.has(tag), tag);
  }
  const audit = await query(Sql.rows(sql`select count(*) as times from audit group by run`));
  deepEqual(new Set(audit.map(({ times }) => times)), new Set([1]));
}

Deno.test("the manual's checkout is under 40 lines", () => {
  ok(listing("outcomes", "ts").trimEnd().split("\n").length < 40);
});

Deno.test("on SQLite, each checkout ends with one charge and a ticket, or with neither", async () => {
  await using held = new AsyncDisposableStack();
  const folder = held.adopt(
    await Deno.makeTempDir(),
    (path) => Deno.remove(path, { recursive: true }),
  );
  await sell(`${folder}/shop.db`, held.use(Sql.sqlite(`${folder}/shop.db`)), 1);
});

Deno.test("so it does on PostgreSQL, with two processes", async () => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const pool = held.adopt(new pg.Pool({ connectionString: server.url }), (pool) => pool.end());
  await sell(server.url, Sql.postgres(pool, { onOutage() {} }), 2, async () => {
    await server.stop();
    await server.start();
  });
});
