/** Runs the README's checkout, and holds it to what the README says of it. */
import { deepStrictEqual as deepEqual } from "node:assert/strict";
import { type Handler, ok } from "@typelang/core";
import { Jobs, type Workflow } from "@typelang/core/jobs";
import { createApp, empty, route } from "@typelang/core/server";
import { Sql, sql } from "@typelang/core/sql";
import { simulate } from "@typelang/core/testing";
import { listing } from "../support/manual.ts";

const code = encodeURIComponent(`${listing("../README", "ts")}export { Card };`);
const { checkout, Card }: {
  checkout: Workflow<string, void, never, never, Sql>;
  Card: { handler(operations: object): Handler<never> };
} = await import(`data:application/typescript,${code}`);

/** A shop that has sold seat 1A, and the keys that its card company has been sent. */
async function shop() {
  const charges: string[] = [];
  const refunds: string[] = [];
  const card = Card.handler({
    charge: (key: string) => ok(void charges.push(key)),
    refund: (key: string) => void refunds.push(key),
  });
  const buy = route("POST /:seat", function* ({ params }) {
    yield* checkout.start(params.seat);
    return empty();
  });
  const app = createApp({
    routes: [buy],
    jobs: [checkout],
    handlers: [Sql.sqlite(":memory:"), Jobs.sqlite(), card],
  });
  await app.run(Sql.run(sql`
    create table tickets (seat text primary key);
    insert into tickets values ('1A')`));
  return { app, charges, refunds };
}

/** How orders for `seat` ended, of those in which a crash had the charge sent again. */
async function endingsAfterCrash(seat: string): Promise<string[]> {
  const endings = new Set<string>();
  await simulate({
    world: shop,
    users: [(browser) => browser.post(`/${seat}`)],
    faults: ["crash"],
    runs: 100,
    async check({ app, charges, refunds }) {
      const issued = (await app.run(Sql.rows(sql`select seat from tickets`))).length - 1;
      const kept = new Set(charges).difference(new Set(refunds)).size;
      if (charges.length > 1) endings.add(`${kept} paid, ${issued} issued`);
      return kept === issued;
    },
  });
  return [...endings];
}

Deno.test("after a crash that follows the charge, the ticket is issued and paid once", async () => {
  deepEqual(await endingsAfterCrash("2B"), ["1 paid, 1 issued"]);
});

Deno.test("if the seat has gone, the card is refunded", async () => {
  deepEqual(await endingsAfterCrash("1A"), ["0 paid, 0 issued"]);
});
