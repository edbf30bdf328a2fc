import {
  deepStrictEqual as deepEqual,
  match,
  ok,
  rejects,
  strictEqual as equal,
} from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Async, defineInterface, gen, Http, op, Resource } from "@typelang/core";
import { bearerAuth, logger } from "@typelang/core/middleware";
import { recorder, recordings, replay } from "@typelang/core/replay";
import { createApp, json, problem, route } from "@typelang/core/server";
import { QUIET, tempFolder } from "./rig.ts";

interface Order {
  readonly cents: number;
  readonly currency: string;
}
type Rates = Record<string, { rate: number }>;

const Orders = defineInterface("Orders", { find: op<(id: string) => Order>() });
const TOKEN = "a-token-that-must-not-be-stored";

Deno.test("a failure on real data is reproduced, and mended, from its file alone", async () => {
  await using folder = await tempFolder();
  const database = `${folder.path}/shop.db`;
  const seed = new DatabaseSync(database);
  seed.exec(`CREATE TABLE orders (id TEXT, cents INTEGER, currency TEXT);
    INSERT INTO orders VALUES ('7', 1250, 'gbp')`);
  seed.close();
  const service = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => Response.json({ GBP: { rate: 1.2 } }),
  );
  const ratesUrl = `http://127.0.0.1:${service.addr.port}/rates`;

  let opened = 0;
  const sqlite = Orders.handlerWith({
    setup: () =>
      Resource.acquire(
        () => Async.try(() => (opened++, new DatabaseSync(database, { readOnly: true }))),
        (db) => Async.try(() => db.close()),
      ),
    operations: (db) => ({
      find: (id) => db.prepare("SELECT * FROM orders WHERE id = ?").get(id) as never as Order,
    }),
  });
  const failures = recordings.folder(`${folder.path}/recordings`);
  const unreachable = () => problem(502);
  const shop = (rateOf: (rates: Rates, currency: string) => number) =>
    createApp({
      routes: [route("GET /orders/:id", ({ params }) =>
        gen(function* () {
          const order = yield* Orders.find(params.id);
          const { body } = yield* Http.get(ratesUrl, { decode: "json" });
          return json({ usdCents: order.cents * rateOf(body as Rates, order.currency) });
        }))],
      middleware: [logger(), bearerAuth({ token: TOKEN }), recorder({ save: failures.save })],
      handlers: [...QUIET.handlers, sqlite, Http.live()],
      errors: {
        HttpNetwork: unreachable,
        HttpStatus: unreachable,
        HttpDecode: unreachable,
        HttpTooLarge: unreachable,
      },
      onDefect: QUIET.onDefect,
    });
  const broken = shop((rates, currency) => rates[currency].rate);
  const corrected = shop((rates, currency) => rates[currency.toUpperCase()].rate);

  const headers = { authorization: `Bearer ${TOKEN}` };
  const live = await broken.fetch(new Request("http://localhost/orders/7", { headers }));
  equal(live.status, 500);
  const [{ id }] = await failures.list();
  const file = await Deno.readTextFile(`${folder.path}/recordings/${id}.json`);
  ok(!file.includes(TOKEN));

  await service.shutdown();
  await Deno.remove(database);
  await rejects(fetch(ratesUrl));

  const again = await replay(broken, file);
  equal(again.divergence, undefined);
  deepEqual([again.response.status, await again.response.text()], [500, await live.text()]);
  match(`${again.defects}`, /TypeError: Cannot read properties of undefined \(reading 'rate'\)/);

  const mended = await replay(corrected, file);
  deepEqual([mended.divergence, mended.defects, mended.skipped], [undefined, [], []]);
  deepEqual([mended.response.status, await mended.response.json()], [200, { usdCents: 1500 }]);
  equal(opened, 1);
  equal((await failures.list()).length, 1);
});
