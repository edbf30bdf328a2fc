/** The shortcuts that a common request takes, each beside the plain way. */
import { deepStrictEqual as deepEqual, strictEqual as equal } from "node:assert/strict";
import { gen } from "@typelang/core";
import { idempotent } from "@typelang/core/middleware";
import { text } from "@typelang/core/server";
import { ask, eventually, listen } from "../../support/wire.ts";
import { gate, insert, KEYED, placeOrder, shop } from "./shop.ts";

const LARGEST = 512 * 1024;

Deno.test("a reply is kept alike whether it is made from text or read from a Response", async () => {
  const bodies: [body: string, status: number, again: number][] = [
    ["", 200, 200],
    ["\ufeffé😀\nnext line", 201, 201],
    ["half a pair: \ud83d", 200, 200],
    ["it went wrong after the write", 502, 502],
    ["é".repeat(LARGEST / 2), 200, 200],
    [`${"é".repeat(LARGEST / 2)}.`, 200, 409],
  ];
  const makers = [text, (body: string, init: ResponseInit) => new Response(body, init)];
  for (const [body, status, again] of bodies) {
    for (const make of makers) {
      const work = function* () {
        yield* insert;
        return make(body, { status });
      };
      await using app = await shop({ work });
      const first = await app.post();
      const repeat = await app.post();
      deepEqual([first.status, repeat.status, await app.orders()], [status, again, 1]);
      if (again === 409) continue;
      deepEqual(await repeat.bytes(), await first.bytes());
      equal(repeat.headers.get("content-type"), first.headers.get("content-type"));
    }
  }
});

Deno.test("a slow request gives signs of life over a socket, where its timer is set late, as without one", async () => {
  await Promise.all([true, false].map(async (overSocket) => {
    const { step, reached, open } = gate();
    const work = () =>
      gen(function* () {
        yield* step;
        return yield* placeOrder;
      });
    await using app = await shop({ work, middleware: [idempotent({ leaseMs: 3_000 })] });
    await using server = listen(app.app);
    const sent = overSocket ? ask(server, "POST /orders", KEYED) : app.post();
    await reached;
    await eventually(async () => (await app.stored()).some(({ key }) => key.includes(":alive:")));
    open();
    equal((await sent).status, 201);
  }));
});
