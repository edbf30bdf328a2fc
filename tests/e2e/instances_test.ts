import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { LIMIT } from "../storage/store/instance.ts";
import { readUntil, RedisServer } from "../storage/store/redis_server.ts";
import { ask } from "../support/wire.ts";

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

async function launch(...store: string[]) {
  const args = ["run", "-A", "--unstable-kv", "--config", path("../deno.json")];
  const process = new Deno.Command(Deno.execPath(), {
    args: [...args, path("../storage/store/instance.ts"), ...store],
    stdout: "piped",
  }).spawn();
  const port = parseInt(await readUntil(process.stdout, /(?<=port )\d+\./));
  return {
    port,
    async [Symbol.asyncDispose]() {
      process.kill("SIGKILL");
      await process.stdout.cancel();
      await process.status;
    },
  };
}

async function actAsOne(t: Deno.TestContext, ...store: string[]): Promise<void> {
  await using first = await launch(...store);
  await using second = await launch(...store);
  const either = (index: number) => index % 2 ? first : second;

  for (const place of ["/strict", "/lenient"]) {
    await t.step(`exactly N of 10×N concurrent requests to ${place} are admitted`, async () => {
      const responses = await Promise.all(
        Array.from({ length: 10 * LIMIT }, (_, index) => ask(either(index), `GET ${place}`)),
      );
      const count = (wanted: number) => responses.filter(({ status }) => status === wanted).length;
      deepEqual([count(200), count(429)], [LIMIT, 9 * LIMIT]);
    });
  }

  const login = await ask(first, "PUT /session/ada");
  const cookie = login.headers.getSetCookie()[0].split(";")[0];
  await t.step("a login on one is valid on the other", async () => {
    equal((await ask(second, "GET /session", { cookie })).body, '{"user":"ada"}');
  });

  await t.step("concurrent changes to a session through both are all kept", async () => {
    const items = [..."abcdefghijklmnopqrst"];
    await Promise.all(
      items.map((item, n) => ask(either(n), `POST /session/cart/${item}`, { cookie })),
    );
    deepEqual(JSON.parse((await ask(first, "GET /session", { cookie })).body).cart.sort(), items);
  });

  await t.step("a logout on one holds on the other", async () => {
    await ask(second, "DELETE /session", { cookie });
    equal((await ask(first, "GET /session", { cookie })).body, "{}");
  });
}

Deno.test("two processes on one Redis act as one server", async (t) => {
  await using redis = await RedisServer.start();
  await actAsOne(t, "redis", `${redis.port}`);
});

Deno.test("two processes on one Deno KV file act as one server", async (t) => {
  const folder = await Deno.makeTempDir();
  try {
    await actAsOne(t, "kv", `${folder}/store.db`);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
