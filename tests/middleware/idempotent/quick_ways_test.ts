/** The shortcuts that a common request takes, each beside the plain way. */
import { deepStrictEqual as deepEqual, ok, strictEqual as equal } from "node:assert/strict";
import { Async, Exception, gen, Random, stack } from "@typelang/core";
import { idempotencyKey, idempotent, session } from "@typelang/core/middleware";
import { recorder, type Recording } from "@typelang/core/replay";
import { afterReply, createApp, problem, route, text } from "@typelang/core/server";
import { Sql } from "@typelang/core/sql";
import { Store } from "@typelang/core/store";
import { call, crash } from "../../support/apps.ts";
import { ask, eventually, listen } from "../../support/wire.ts";
import {
  gate,
  insert,
  inTransaction,
  KEYED,
  placeOrder,
  said,
  Session,
  shop,
  undeclaredMemory,
} from "./shop.ts";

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

const STEPS = [
  insert,
  Sql.transaction(insert),
  Store.get("any"),
  Async.try(() => {}),
  Async.sleep(1),
  afterReply(Async.now()),
  Session.login({ user: "ada" }),
];
const ENDS = [
  () => text("Done"),
  () => new Response("Done"),
  () => problem(422),
  () => problem(422).asSuccess(),
  () => Exception.fail({ tag: "SqlUnavailable" }),
  () => crash("It broke"),
];

Deno.test("a store in memory, which needs no note and no lease, answers as any other does", async () => {
  const seen = new Set<string>();
  for (let seed = 1; seed <= 80; seed++) {
    const draw = gen(function* () {
      return [
        yield* Random.next(),
        yield* Random.next(),
        yield* Random.next(),
        yield* Random.next(),
      ];
    });
    const chances = await stack(Random.seeded(seed)).run(draw);
    const pick = <T>(choices: readonly T[]) => choices[Math.floor(chances.pop()! * choices.length)];
    const [steps, end] = [[pick(STEPS), pick(STEPS)], pick(ENDS)];
    const middleware = pick([
      [session(Session), idempotent()],
      [idempotent(), inTransaction, session(Session)],
      [inTransaction, session(Session), idempotent()],
    ]);
    const answersWith = async (store: unknown) => {
      const work = function* () {
        for (const step of steps) yield* step;
        return end();
      };
      await using app = await shop({ middleware, store, work });
      const answers = [];
      for (const body of ["a", "a", "b"]) answers.push(await said(app.post(KEYED, body)));
      return [
        ...answers.map((each) => each.replace(/"requestId":".*"/, "")),
        `${await app.orders()}`,
      ];
    };
    const answers = await answersWith(Store.memory());
    deepEqual(answers, await answersWith(undeclaredMemory()), `Seed ${seed}`);
    seen.add(`${answers[1].slice(0, 3)} ${answers[1].endsWith(" again")}`);
  }
  for (const status of [200, 422, 500, 503]) {
    ok(seen.has(`${status} true`) && seen.has(`${status} false`), `${status}`);
  }
});

Deno.test("a reply that waits in memory is encrypted for whoever reads it, a recorder included", async () => {
  const token = "plain words that only the caller may read";
  let id: string | undefined;
  const order = route("POST /", function* () {
    id = yield* idempotencyKey();
    yield* Store.increment("orders");
    return text(token);
  });
  const kept: Recording[] = [];
  const recording = recorder({ save: (each) => kept.push(each), when: () => true });
  const handlers = [Store.memory()] as const;
  await using plain = createApp({ routes: [order], middleware: [idempotent()], handlers });
  await using recorded = createApp({
    routes: [order],
    middleware: [recording, idempotent()],
    handlers,
  });
  equal(await said(call(plain, "POST /", KEYED)), `200 ${token}`);
  equal(await said(call(recorded, "POST /", KEYED)), `200 ${token} again`);
  await eventually(() => kept.length === 1);

  const { owner } = (await plain.run(Store.get<{ owner: string }>(`idempotent:${id}`)))!;
  const sealed = (await plain.run(Store.get<string>(`idempotent-reply:${owner}:0`)))!;
  ok(sealed.length > token.length);
  ok(!JSON.stringify([atob(sealed), kept]).includes(token));
});
