import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { Store } from "@typelang/core/store";
import { runsOnce } from "../middleware/idempotent/shop.ts";
import { keepsContract, keepsFormat } from "../storage/store/contract.ts";
import { instance } from "../storage/store/instance.ts";
import { connect, RedisServer } from "../storage/store/redis_server.ts";
import { eventually } from "../support/wire.ts";

Deno.test("Redis keeps the contract", async (t) => {
  await using redis = await RedisServer.start();
  using connection = await connect(redis.port);
  await keepsContract(t, Store.redis(connection.client, { timeoutMs: 30_000 }));
});

Deno.test("Redis reads and writes format version 1, and names any other", async () => {
  await using redis = await RedisServer.start();
  using connection = await connect(redis.port);
  const { client } = connection;
  await keepsFormat(
    Store.redis(client, { prefix: "shop", timeoutMs: 30_000 }),
    (key, text) => client.set(`shop:${key}`, text),
    (key) => client.get(`shop:${key}`),
  );
});

Deno.test("an idempotency key in Redis runs once, and a refusal leaves it free", async () => {
  await using redis = await RedisServer.start();
  using connection = await connect(redis.port);
  await runsOnce(Store.redis(connection.client, { timeoutMs: 30_000 }));
});

const OUTAGES = {
  "is down": { begin: "stop", end: "start", session: {} },
  "hangs": { begin: "freeze", end: "thaw", session: { user: "ada" } },
} as const;

for (const [name, { begin, end, session }] of Object.entries(OUTAGES)) {
  Deno.test(`while Redis ${name}, sessions fail closed and limiters do as told; then all recover`, async () => {
    await using redis = await RedisServer.start();
    using connection = await connect(redis.port);
    let outages = 0;
    const app = instance(Store.redis(connection.client, { onOutage: () => outages++ }));
    const send = (method: string, path: string, cookie = "") =>
      app.fetch(new Request(`http://localhost${path}`, { method, headers: { cookie } }));
    const cookie = (await send("PUT", "/session/ada")).headers.getSetCookie()[0].split(";")[0];
    const statuses = async () =>
      (await Promise.all([
        send("GET", "/session", cookie),
        send("PUT", "/session/bob"),
        send("GET", "/strict"),
        send("GET", "/lenient"),
        send("GET", "/session"),
      ])).map(({ status }) => status);

    await redis[begin]();
    deepEqual(await statuses(), [503, 503, 503, 200, 200]);
    await redis[end]();
    await eventually(() => connection.client.isReady);
    // A restarted Redis is empty, and must not get the writes that timed out meanwhile.
    if (begin === "stop") equal(await connection.client.dbSize(), 0);
    deepEqual(await statuses(), [200, 200, 200, 200, 200]);
    deepEqual(await (await send("GET", "/session", cookie)).json(), session);
    equal(outages, 1);
  });
}
