/** What a payment sends: it must not leak, and a change to it must not pass for a secret. */
import { deepStrictEqual as deepEqual, match, ok, strictEqual as equal } from "node:assert/strict";
import { Async, Config, Http, type Program } from "@typelang/core";
import { replay } from "@typelang/core/replay";
import { Schema } from "@typelang/core/schema";
import { createApp, route, text } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { faithful, rig } from "./rig.ts";

const CARD = "4242424242424242";
const KEY = "Zq81mmXk20aaPl4471xx";
const CHARGE = "http://127.0.0.1/charge";
type Step = (given: { card: string; cvc: string; key: string }) => Program<unknown, unknown>;

async function recorded(step: Step) {
  const { recorder, record } = rig();
  const body = Schema.Struct({ card: Schema.String, cvc: Schema.Secret });
  const appWith = (step: Step) =>
    createApp({
      routes: [route("POST /", { body }, function* ({ body: { card, cvc } }) {
        const { GATEWAY } = yield* Config.read(Schema.Struct({ GATEWAY: Schema.Secret }));
        yield* step({ card, cvc: cvc.reveal(), key: GATEWAY.reveal() }) as Program<unknown>;
        return text("Paid");
      })],
      middleware: [recorder],
      handlers: [Config.from({ GATEWAY: KEY }), Http.stub(() => new Response("ok"))],
    });
  const { file } = await record(appWith(step), "/", {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ card: CARD, cvc: "737" }),
  });
  deepEqual(await faithful(appWith(step), file), [200, "Paid"]);
  const divergence = async (step: Step) => (await replay(appWith(step), file)).divergence?.kind;
  const calls = JSON.stringify(
    JSON.parse(file).steps.map(({ args, answer }: never) => [args, answer]),
  );
  return { calls, divergence };
}

const send = (json: object) => Http.post(CHARGE, { json });

Deno.test("a field that is added beside a secret is a change", async () => {
  const pairs: [Step, Step][] = [
    [({ card }) => send({ card }), ({ card }) => send({ card, currency: "jpy" })],
    [({ card }) => send({ card, n: 1 }), ({ card }) => send({ card, capture: "no", n: 1 })],
    [
      ({ key }) => Http.get(`${CHARGE}?key=${key}`),
      ({ key }) => Http.get(`${CHARGE}?key=${key}&all`),
    ],
    [({ key }) => Http.get(`${CHARGE}/${key}`), ({ key }) => Http.get(`${CHARGE}/${key}/refund`)],
    [() => send({ key: KEY }), () => send({ key: KEY, currency: "jpy" })],
  ];
  for (const [before, after] of pairs) {
    equal(await (await recorded(before)).divergence(after), "changed", `${after}`);
  }
});

Deno.test("code that holds another key, of any length, makes the same call", async () => {
  const { divergence } = await recorded(() => send({ key: KEY, cents: 5 }));
  for (const key of ["", "dev", 'a "quoted" key', KEY + KEY]) {
    equal(await divergence(() => send({ key, cents: 5 })), undefined, key);
  }
});

Deno.test("codes and card numbers are taken out under any name and in any spelling", async () => {
  const other = "5555555555554444";
  const grouped = (between: string) => other.match(/..../g)!.join(between);
  const cases: [Step, string][] = [
    [({ cvc }) => send({ verification_value: cvc }), "737"],
    [({ cvc }) => Http.post(CHARGE, { body: `a=1&x_card=${cvc}&b=2` }), "737"],
    [({ cvc }) => Http.post(CHARGE, { body: `<check>${cvc}</check>` }), "737"],
    [() => Store.set("otp:ada", "918273", { ttlMs: 60_000 }), "918273"],
    [() => Async.try(() => ({ number: "6205500000000000004" })), "62055"],
    [() => Async.try(() => ({ number: Number(other), card: BigInt(other) })), "5555"],
    ...["+", "%20", "\xa0"].map((
      gap,
    ): [Step, string] => [() => Async.try(() => grouped(gap)), "5555"]),
  ];
  for (const [step, secret] of cases) {
    const { calls } = await recorded(step);
    ok(!calls.includes(secret), calls);
  }
});

Deno.test("a card's last four digits, an order's number and a token's owner stay", async () => {
  const { calls } = await recorded(({ card }) =>
    Store.set("token:abc", { last4: card.slice(-4), number: "2024001", user: "ada" })
  );
  match(calls, /"last4":"4242","number":"2024001","user":"ada"/);
});

Deno.test("an error whose class the process never recorded gets it from `classes`, or is named", async () => {
  class Refusal extends Error {}
  class Declined extends Refusal {}
  class Expired extends Refusal {}
  const { recorder, record } = rig();
  const appAsking = (...classes: (typeof Refusal | typeof TypeError)[]) =>
    createApp({
      routes: [route("GET /", function* () {
        const answer = yield* Async.try(() => new Declined());
        return text(classes.map((each) => answer instanceof each).join());
      })],
      middleware: [recorder],
    });
  const { file, body } = await record(appAsking(Declined, Refusal, Expired, TypeError));
  equal(body, "true,true,false,false");
  // As if another process had recorded it.
  class Elsewhere extends Refusal {}
  const foreign = file.replaceAll("Declined", "Elsewhere");
  const app = appAsking(Elsewhere, Refusal, Expired, TypeError);
  const whole = await replay(app, foreign, { classes: [Elsewhere] });
  deepEqual([whole.divergence, await whole.response.text()], [undefined, body]);
  const partly = await replay(app, foreign, { classes: [Refusal] });
  equal(await partly.response.text(), "false,true,false,false");
  match(partly.divergence!.message, /the class of an instance of Elsewhere/);
  equal(Object.hasOwn(Error, Symbol.hasInstance), false);
});
