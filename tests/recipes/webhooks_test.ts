/** Runs the recipe of docs/webhooks.md. */
import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { Config } from "@typelang/core";
import { Sql, sql } from "@typelang/core/sql";
import { client, simulate } from "@typelang/core/testing";
import { recipe } from "../support/manual.ts";

const printed = await recipe("webhooks");
const EVENT = '{ "id": "e1",\r\n  "account": "zoë", "cents": 500 }';

async function shop() {
  const app = printed.with(Sql.sqlite(":memory:"), Config.from({ WEBHOOK_SECRET: "shared" }));
  await app.run(Sql.run(sql`
    create table webhook_events (id text primary key);
    create table accounts (id text primary key, cents integer not null);
    insert into accounts values ('zoë', 0)`));
  const balance = async () => (await app.run(Sql.first(sql`select cents from accounts`))).cents;
  return { app, balance, [Symbol.asyncDispose]: () => app.close() };
}

const sign = (body: string, secret = "shared") =>
  `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;

const deliver = (sender: ReturnType<typeof client>, body = EVENT, signature = sign(body)) =>
  sender.post("/webhooks/payments", {
    body,
    headers: { "content-type": "application/json", "x-signature": signature },
  });

Deno.test("an event counts once, however often it comes", async () => {
  await using world = await shop();
  for (const body of [EVENT, EVENT, EVENT.replace("e1", "e2")]) {
    assert.equal((await deliver(client(world.app), body)).status, 204);
  }
  assert.equal(await world.balance(), 1000);
});

Deno.test("an event with a wrong signature changes nothing", async () => {
  await using world = await shop();
  const respaced = JSON.stringify(JSON.parse(EVENT));
  const accented = sign(EVENT).slice(0, -1) + "é";
  for (const signature of ["", "sha256=", sign(EVENT, "other"), sign(respaced), accented]) {
    assert.equal((await deliver(client(world.app), EVENT, signature)).status, 401, signature);
  }
  assert.equal(await world.balance(), 0);
});

Deno.test("copies that overlap or are cut off still count once", async () => {
  const { runs } = await simulate({
    world: async () => {
      const { app, balance } = await shop();
      return { app, balance };
    },
    users: [(sender) => deliver(sender), (sender) => deliver(sender)],
    faults: ["disconnect"],
    runs: 60,
    check: async ({ balance }) => await balance() === 500,
  });
  assert.ok(runs > 1);
});
