import assert from "node:assert/strict";
import pg from "pg";
import { type Handler, Stream } from "@typelang/core";
import { Topics } from "@typelang/core/store";
import { connect, RedisServer } from "../storage/store/redis_server.ts";
import { appWith, listen, said, topicContract } from "../storage/topics/contract.ts";
import { PostgresServer } from "../support/postgres.ts";
import { eventually } from "../support/wire.ts";

const PATIENT = { timeoutMs: 30_000, onOutage() {} };

interface Rig {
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
  await betweenProcesses(t, {
    handler: (options) => Topics.postgres(pool, { ...PATIENT, ...options }),
    listening: () => Promise.resolve(pool.totalCount),
    stop: () => server.stop(),
    start: () => server.start(),
  });
});

Deno.test("a connection that goes silent is given up, and subscribers are told", async () => {
  await using server = await PostgresServer.start();
  await using held = new AsyncDisposableStack();
  const pool = held.adopt(new pg.Pool({ connectionString: server.url }), (pool) => pool.end());
  const clients: pg.PoolClient[] = [];
  pool.on("connect", (client) => clients.push(client));
  await using app = appWith(Topics.postgres(pool, PATIENT));
  await using tab = await listen(app, said, "a");
  (clients[0] as unknown as pg.Client).connection.stream.pause();
  assert.deepEqual(await tab.take(1), ["catch up"]);
  await app.run(said.publish("a", "back"));
  assert.deepEqual([await tab.take(1), clients.length], [["back"], 2]);
});

Deno.test("topics over Redis", async (t) => {
  await using server = await RedisServer.start();
  using connection = await connect(server.port);
  const { client } = connection;
  await betweenProcesses(t, {
    handler: (options) => Topics.redis(client, { ...PATIENT, ...options }),
    listening: async () => (await client.pubSubNumSub("typelang:topics"))["typelang:topics"],
    stop: () => server.stop(),
    start: () => server.start(),
  });
});
