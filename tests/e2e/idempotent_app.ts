/**
 * Takes orders, for the tests that kill it. Its arguments are a PostgreSQL URL or a SQLite path, and
 * optionally the number of the stage at which it gets SIGKILL. It prints each stage.
 */
import pg from "pg";
import { Async, gen, type Program } from "@typelang/core";
import { idempotent } from "@typelang/core/middleware";
import { createApp, group, json, route, text } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";

const [address, fatal] = Deno.args;
let stages = 0;

function stage(name: string): void {
  if (fatal === undefined) return;
  Deno.stdout.writeSync(new TextEncoder().encode(`${name}\n`));
  if (++stages === Number(fatal)) Deno.kill(Deno.pid, "SIGKILL");
}

function thenStage<A, R>(write: Program<A, R>, name: string): Program<never, never> {
  return gen(function* () {
    const value = yield* write;
    stage(name);
    return { tag: "Ok", value };
  }) as never;
}

const staged = Store.handler({
  get: (key) =>
    gen(function* () {
      return { tag: "Ok", value: yield* Store.get(key) } as never;
    }),
  set: (key, value, options) => thenStage(Store.set(key, value, options), "reply stored"),
  delete: (key) => thenStage(Store.delete(key), "deleted"),
  increment: (key, options) => thenStage(Store.increment(key, options), "counted"),
  compareAndSet: (key, expected, value, options) =>
    thenStage(Store.compareAndSet(key, expected, value, options), Object(value).state),
});

const order = route("POST /orders/:name", function* ({ params, headers }) {
  const pause = (at: string) => {
    if (headers.get("x-pause") !== at) return Async.sleep(0);
    console.log(`paused ${at}`);
    return Async.sleep(4_000);
  };
  yield* pause("before");
  yield* Sql.transaction(function* () {
    yield* Sql.run(sql`insert into orders values (${params.name})`);
    stage("inserted");
    yield* pause("inside");
  });
  stage("committed");
  yield* pause("after");
  return text(`Ordered ${params.name}`);
});

const orders = route("GET /orders", function* () {
  return json((yield* Sql.rows(sql`select name from orders`)).map(({ name }) => name));
});

const database = address.startsWith("postgres")
  ? Sql.postgres(new pg.Pool({ connectionString: address }), { waitMs: 30_000 })
  : Sql.sqlite(address, { waitMs: 30_000 });

const app = createApp({
  routes: [
    group("", [idempotent({ leaseMs: 2_000, waitMs: 60_000 })], [order]),
    group("/patient", [idempotent({ leaseMs: 60_000, waitMs: 60_000 })], [order]),
    orders,
  ],
  handlers: [database, Store.sql(), ...fatal === undefined ? [] : [staged]] as const,
} as never);
await app.run(Sql.run(sql`create table if not exists orders (name text)`) as never);
Deno.serve({ hostname: "127.0.0.1", port: 0 }, app.fetch);
