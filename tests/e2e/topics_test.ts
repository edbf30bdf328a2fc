import assert from "node:assert/strict";
import pg from "pg";
import { fileURLToPath } from "node:url";
import { Async, Exception, type Handler, Stream } from "@typelang/core";
import { createApp } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { Topics } from "@typelang/core/store";
import { connect, RedisServer } from "../storage/store/redis_server.ts";
import { appWith, listen, said, topicContract } from "../storage/topics/contract.ts";
import { startPgBouncer } from "../support/pgbouncer.ts";
import { PostgresServer } from "../support/postgres.ts";
import { tempFolder } from "../support/project.ts";
import { eventually } from "../support/wire.ts";

const PATIENT = { timeoutMs: 30_000, onOutage() {} };

interface Rig {
  readonly url: string;
  handler(options?: { prefix?: string }): Handler<Topics>;
  /** How many connections are listening. */
  listening(): Promise<number>;
  stop(): Promise<unknown>;
  start(): Promise<unknown>;
}

async function betweenProcesses(t: Deno.TestContext, rig: Rig) {
  await topicContract(t, () => [rig.handler(), rig.handler()]);

  await t.step(
    "any number of subscribers share one connection, which closes with the app",
    async () => {
      await eventually(async () => await rig.listening() === 0);
      await using app = appWith(rig.handler());
      {
        await using held = new AsyncDisposableStack();
        for (let key = 0; key < 50; key++) held.use(await listen(app, said, key));
        assert.equal(await rig.listening(), 1);
      }
      await app.close();
      await eventually(async () => await rig.listening() === 0);
    },
  );

  await t.step("closing one app leaves another that shares its handler subscribed", async () => {
    await using app = appWith(rig.handler());
    await using tab = await listen(app, said, "a");
    await app.with().close();
    await app.run(said.publish("a", "still here"));
    assert.deepEqual(await tab.take(2), ["catch up", "still here"]);
  });

  await t.step("a prefix keeps apps apart", async () => {
    await using shop = appWith(rig.handler({ prefix: `sh"op` }));
    await using blog = appWith(rig.handler());
    await using tab = await listen(shop, said, "a");
    await blog.run(said.publish("a", "blog"));
    await shop.run(said.publish("a", "shop"));
    assert.deepEqual(await tab.take(1), ["shop"]);
  });

  await t.step(
    "a crash after a commit is noticed, and a rollback or a slow commit is not",
    async () => {
      using folder = tempFolder();
      await using app = appWith(rig.handler());
      await using crashed = await listen(app, said, "crash");
      await using healthy = await listen(app, said, "healthy");
      await assert.rejects(app.run(Sql.transaction(function* () {
        yield* said.publish("healthy", "undone");
        yield* Exception.fail({ tag: "No" });
      })));
      // Both transactions outlast the patience for one announcement.
      const slow = app.run(Sql.transaction(function* () {
        yield* said.publish("healthy", "slow");
        yield* Async.sleep(4_500);
      }));
      const [config, script] = ["../deno.json", "./topics_writer.ts"]
        .map((path) => fileURLToPath(import.meta.resolve(path)));
      const file = `${folder.path}/app.db`;
      const args = ["run", "-A", "--config", config, script, rig.url, file, "4500"];
      const { signal } = await new Deno.Command(Deno.execPath(), { args }).output();
      assert.equal(signal, "SIGKILL");
      await slow;
      assert.deepEqual([await crashed.take(0), await crashed.take(1)], [[], ["catch up"]]);
      assert.deepEqual(await healthy.take(1), ["slow"]);
    },
  );

  await t.step("after a restart, subscribers are told, and hear again", async () => {
    await using app = appWith(rig.handler());
    const strict = app.run(Stream.runCollect(said.subscribe("a"))).catch(({ cause }) => cause);
    await using tab = await listen(app, said, "a");
    await rig.stop();
    await assert.rejects(app.run(said.publish("a", "lost")), /StoreUnavailable/);
    await assert.rejects(app.run(Stream.runCollect(said.subscribe("b"))), /StoreUnavailable/);
    await rig.start();
    assert.deepEqual(await tab.take(1), ["catch up"]);
    assert.deepEqual(await strict, { tag: "MessagesMissed", reason: "disconnected" });
    await app.run(said.publish("a", "back"));
    assert.deepEqual(await tab.take(1), ["back"]);
  });
}

Deno.test("topics over PostgreSQL", async (t) => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const pool = held.adopt(new pg.Pool({ connectionString: server.url }), (pool) => pool.end());
  pool.on("error", () => {});
  await betweenProcesses(t, {
    url: server.url,
    handler: (options) => Topics.postgres(pool, { ...PATIENT, ...options }),
    async listening() {
      const { rowCount } = await pool.query(`select from pg_stat_activity
        where backend_type = 'client backend' and pid <> pg_backend_pid()`);
      return rowCount!;
    },
    stop: () => server.stop(),
    start: () => server.start(),
  });
});

Deno.test("a connection that goes silent is given up, and subscribers are told", async () => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const clients: pg.Client[] = [];
  class Client extends pg.Client {
    constructor(config?: pg.ClientConfig) {
      super(config);
      clients.push(this);
    }
  }
  const pool = held.adopt(
    new pg.Pool({ connectionString: server.url, Client }),
    (pool) => pool.end(),
  );
  await using app = appWith(Topics.postgres(pool, PATIENT));
  await using tab = await listen(app, said, "a");
  clients[0].connection.stream.pause();
  assert.deepEqual(await tab.take(1), ["catch up"]);
  await app.run(said.publish("a", "back"));
  assert.deepEqual([await tab.take(1), clients.length], [["back"], 2]);
});

Deno.test("a transaction that holds the pool's only connection can publish", async () => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const pool = held.adopt(
    new pg.Pool({ connectionString: server.url, max: 1 }),
    (pool) => pool.end(),
  );
  const outages: unknown[] = [];
  const topics = () =>
    Topics.postgres(pool, { ...PATIENT, onOutage: (each) => outages.push(each) });
  await using writer = createApp({ routes: [], handlers: [Sql.postgres(pool), topics()] });
  await using reader = appWith(topics());
  await using tab = await listen(reader, said, "a");
  await writer.run(Sql.transaction(function* () {
    yield* Sql.run(sql`create table sold (n integer)`);
    yield* said.publish("a", "sold");
  }));
  assert.deepEqual([await tab.take(1), outages], [["sold"], []]);
});

Deno.test("when the answer to a commit is lost, subscribers learn that they may have missed something", async () => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const pool = held.adopt(new pg.Pool({ connectionString: server.url }), (pool) => pool.end());
  pool.on("connect", (client) => {
    const { connection } = client as unknown as pg.Client;
    // The commit is made, and the connection breaks before the server says that it is ready.
    connection.prependListener("commandComplete", ({ text }) => {
      if (text !== "COMMIT") return;
      connection.removeAllListeners("readyForQuery");
      connection.stream.destroy();
    });
  });
  await using app = createApp({ routes: [], handlers: [Sql.postgres(pool)] });
  await using tab = await listen(app, said, "a");
  await assert.rejects(app.run(Sql.transaction(function* () {
    yield* Sql.run(sql`create table sold (n integer)`);
    yield* said.publish("a", "perhaps");
  })));
  assert.deepEqual(await tab.take(1), ["catch up"]);
});

Deno.test("behind PgBouncer, session mode works, and transaction mode is an outage", async () => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const outages: string[] = [];
  const through = async (mode: "session" | "transaction", timeoutMs: number) => {
    const { url } = held.use(await startPgBouncer(server.port, mode));
    const pool = held.adopt(new pg.Pool({ connectionString: url, max: 1 }), (pool) => pool.end());
    const onOutage = ({ message }: { message: string }) => outages.push(message);
    return held.use(appWith(Topics.postgres(pool, { timeoutMs, onOutage })));
  };
  const deaf = await through("transaction", 4_000);
  const hearing = await through("session", 30_000);
  await assert.rejects(deaf.run(Stream.runCollect(said.subscribe("a"))), /StoreUnavailable/);
  await using tab = await listen(hearing, said, "a");
  await deaf.run(said.publish("a", "publishing needs no session"));
  assert.deepEqual(await tab.take(1), ["publishing needs no session"]);
  assert.equal(outages.length, 1);
  assert.match(outages[0], /hears no notifications, as behind PgBouncer in transaction mode/);
});

Deno.test("topics over Redis", async (t) => {
  await using server = await RedisServer.start();
  using connection = await connect(server.port);
  const { client } = connection;
  await betweenProcesses(t, {
    url: `redis://127.0.0.1:${server.port}`,
    handler: (options) => Topics.redis(client, { ...PATIENT, ...options }),
    listening: async () => (await client.pubSubNumSub("typelang:topics"))["typelang:topics"],
    stop: () => server.stop(),
    start: () => server.start(),
  });
});
