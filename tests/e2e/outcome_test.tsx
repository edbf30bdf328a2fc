/** A shop on PostgreSQL, through `pg` and a socket, with a transaction for each request. */
import assert from "node:assert/strict";
// @ts-types="@types/pg"
import pg from "pg";
import {
  Async,
  defineInterface,
  Exception,
  gen,
  op,
  pipe,
  provide,
  Resource,
} from "@typelang/core";
import { defineSession, session, timeout } from "@typelang/core/middleware";
import { createApp, group, json, route, text } from "@typelang/core/server";
import { call, defects } from "../support/apps.ts";
import { PostgresServer } from "../support/postgres.ts";
import { ask, eventually, head, listen, Wire } from "../support/wire.ts";

const Bank = defineInterface("Bank", {
  run: op<(sql: string) => void>(),
  transfer: op<() => void>(),
});
const Session = defineSession<{ cart: string[] }>();

Deno.test("on PostgreSQL, the database, the session and the reply agree", async (t) => {
  await using postgres = await PostgresServer.start();
  const pool = new pg.Pool({ connectionString: postgres.url, max: 3 });
  await pool.query(`
    create table accounts (id int primary key, balance int);
    insert into accounts values (1, 100), (2, 100);
    create table orders (account int references accounts deferrable initially deferred)`);
  const column = async (sql: string) =>
    (await pool.query({ text: sql, rowMode: "array" })).rows.flat();

  const log: string[] = [];
  let gate = Promise.withResolvers<void>();
  const waitAtGate = (name: string, signal?: AbortSignal) => {
    log.push(name);
    signal?.addEventListener("abort", () => log.push("aborted"));
    return (gate = Promise.withResolvers()).promise;
  };
  const transaction = Bank.handlerWith({
    setup: () =>
      Resource.acquire(
        () =>
          Async.await(async () => {
            const client = await pool.connect();
            await client.query("begin");
            return client;
          }),
        (client, exit) =>
          Async.await(async () => {
            const end = exit.tag === "Success" ? "commit" : "rollback";
            await client.query(end).finally(() => (client.release(), log.push(end)));
          }),
      ),
    operations: (client) => ({
      run: (sql) => client.query(sql),
      async transfer({ signal }) {
        await client.query("update accounts set balance = balance - 50 where id = 1");
        await waitAtGate("debited", signal);
        await client.query("update accounts set balance = balance + 50 where id = 2");
      },
    }),
  });
  const transfer = () =>
    gen(function* () {
      yield* Bank.transfer();
      return text("sent");
    });
  const { seen, options } = defects();
  await using server = listen(createApp({
    routes: [
      route("POST /transfer", { onDisconnect: "cancel" }, transfer),
      group("/hurried", [timeout(1_000)], [route("POST /", transfer)]),
      route("POST /pay", ({ request }) =>
        gen(function* () {
          yield* Async.await(() => waitAtGate("charging", request.signal));
          yield* Bank.run("insert into orders values (1)");
          return text("paid");
        })),
      route("POST /checkout", () =>
        gen(function* () {
          yield* Bank.run("insert into orders values (99)");
          yield* Session.set({ cart: [] });
          yield* Session.flash("Order placed");
          return text("ordered");
        })),
      route("GET /cart", ({ query }) =>
        gen(function* () {
          if (query.has("add")) yield* Session.set({ cart: ["tea"] });
          return json([yield* Session.get(), yield* Session.takeFlashes()]);
        })),
    ],
    middleware: [session(Session)],
    handlers: [transaction],
    ...options,
  }));
  const hangUp = async (line: string) => {
    log.length = 0;
    using wire = await Wire.connect(server.port);
    await wire.write(head(line, { "content-length": "0" }));
    await eventually(() => log.length === 1);
    wire.close();
    await eventually(() => log.length === 2);
    // Time enough for a rollback that did not wait.
    await new Promise((resolve) => setTimeout(resolve, 100));
    gate.resolve();
    await eventually(() => log.length === 3);
  };

  await t.step("a client that leaves between two statements moves no money", async () => {
    await hangUp("POST /transfer");
    assert.deepEqual(log, ["debited", "aborted", "rollback"]);
    assert.deepEqual(await column("select balance from accounts order by id"), [100, 100]);
  });

  await t.step("nor does a timeout there, whose 504 does not wait", async () => {
    log.length = 0;
    assert.equal((await ask(server, "POST /hurried")).status, 504);
    assert.deepEqual(log, ["debited", "aborted"]);
    gate.resolve();
    await eventually(() => log.includes("rollback"));
    assert.deepEqual(await column("select balance from accounts order by id"), [100, 100]);
  });

  await t.step("a tab that closes during the payment still gets its order", async () => {
    await hangUp("POST /pay");
    assert.deepEqual([log.at(-1), await column("select account from orders")], ["commit", [1]]);
  });

  await t.step("a commit that fails leaves the cart, and says nothing of an order", async () => {
    const cookie = (await ask(server, "GET /cart?add")).headers.get("set-cookie")!.split(";")[0];
    assert.equal((await ask(server, "POST /checkout", { cookie })).status, 500);
    assert.equal((await ask(server, "GET /cart", { cookie })).body, '[{"cart":["tea"]},[]]');
    assert.match(seen.join("|"), /^[^|]*violates foreign key[^|]*$/);
  });

  assert.equal(pool.idleCount, pool.totalCount);
  await pool.end();
});

Deno.test("an operation that never settles is a defect after five seconds, and rolls back", async () => {
  const exits: string[] = [];
  const stuck = Bank.handlerWith({
    setup: () => Resource.acquire(() => {}, (_, exit) => exits.push(exit.tag)),
    operations: () => ({ run() {}, transfer: () => new Promise(() => {}) }),
  });
  const hurried = pipe(Bank.transfer(), Async.timeout(1));
  const { seen, options } = defects();
  const attempt = route("GET /", ({ query }) =>
    pipe(
      gen(function* () {
        yield* query.has("caught") ? pipe(hurried, Exception.catchAll(() => {})) : hurried;
        return text("sent");
      }),
      provide(stuck),
    ));
  const app = createApp({ routes: [attempt], ...options });
  assert.deepEqual([(await call(app, "GET /")).status, exits], [500, ["Defect"]]);
  assert.deepEqual([(await call(app, "GET /?caught")).status, exits], [500, ["Defect", "Defect"]]);
  assert.equal(seen.length, 2);
  for (const message of seen) {
    assert.match(message, /Bank\.transfer is still running 5000 ms after/);
  }
});
