import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Async, defer, Exception, gen, par, pipe, Semaphore, stack } from "@typelang/core";
import { recorder, type Recording, replay } from "@typelang/core/replay";
import { createApp, route, text } from "@typelang/core/server";
import { answer } from "../support/apps.ts";

const clock = stack(Async.virtual());

Deno.test("whatever fails or gives up, the limit holds, turns are in order and none is lost", () => {
  const user = fc.record({ holds: fc.nat(9), patience: fc.nat(40), fails: fc.boolean() });
  return fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 3 }), fc.array(user), async (permits, users) => {
      const { run } = Semaphore.make(permits);
      const started: number[] = [];
      let inside = 0;
      const use = ({ holds, patience, fails }: typeof users[0], index: number) =>
        pipe(
          gen(function* () {
            started.push(index);
            try {
              assert.ok(++inside <= permits);
              yield* Async.sleep(holds);
              if (fails) yield* Exception.fail({ tag: "Failed" });
            } finally {
              inside--;
            }
          }),
          run,
          Async.timeout(patience),
          Exception.catchAll(() => undefined),
        );
      await clock.run(par.map(users, use));
      assert.deepEqual(started, started.toSorted((a, b) => a - b));
      const afterwards = par.map(Array(permits + 1).keys(), () => run(Async.sleep(5)));
      assert.equal(
        await clock.run(gen(function* () {
          yield* afterwards;
          return yield* Async.now();
        })),
        10,
      );
    }),
    { seed: 1 },
  );
});

Deno.test("separate runs share it, with no handler, and a long queue is no trouble", async () => {
  const lock = Semaphore.make(1);
  let count = 0;
  const turns = Array.from({ length: 20_000 }, () => stack().run(lock.run(defer(() => count++))));
  assert.ok((await Promise.all(turns)).every((turn, index) => turn === index));
});

Deno.test("a replay does not wait for a permit that a live request holds", async () => {
  const lock = Semaphore.make(1);
  const kept: Recording[] = [];
  const app = createApp({
    routes: [route("GET /", () => lock.run(defer(() => text("ok"))))],
    middleware: [recorder({ save: (recording) => void kept.push(recording), when: () => true })],
  });
  await answer(app, "GET /");
  const gate = Promise.withResolvers<void>();
  const holder = app.run(lock.run(Async.await(() => gate.promise)));
  const { response, divergence } = await replay(app, kept[0]);
  assert.deepEqual([await response.text(), divergence], ["ok", undefined]);
  gate.resolve();
  await holder;
});

Deno.test("the count must be a whole number from 1", () => {
  for (const count of [0, -1, 1.5, NaN]) assert.throws(() => Semaphore.make(count), /permits/);
});

Deno.test("a permit is held until the promise that a timeout abandoned has settled", async () => {
  const [inner, outer] = [Semaphore.make(1), Semaphore.make(1)];
  const work = Promise.withResolvers<void>();
  const late = pipe(Async.await(() => work.promise), inner.run, outer.run, Async.timeout(1));
  await stack(Async.virtual(), Exception.tryCatch()).run(late);

  const ran: string[] = [];
  const next = Object.entries({ inner, outer })
    .map(([name, lock]) => stack().run(lock.run(defer(() => ran.push(name)))));
  await clock.run(Async.sleep(1));
  assert.deepEqual(ran, []);
  work.resolve();
  await Promise.all(next);
  assert.equal(ran.length, 2);
});

Deno.test("a wait that could never end is refused, and frees the others", async () => {
  const [a, b] = [Semaphore.make(1), Semaphore.make(1)];
  const both = (first: Semaphore, second: Semaphore) =>
    stack(Async.live()).run(first.run(gen(function* () {
      yield* Async.sleep(1);
      return yield* second.run(defer(() => "done"));
    })));
  const ends = await Promise.allSettled([both(a, b), both(b, a)]);
  assert.deepEqual(ends.map(({ status }) => status), ["fulfilled", "rejected"]);
  await assert.rejects(both(a, a), /Cannot wait for a Semaphore/);
  const two = Semaphore.make(2);
  assert.equal(await both(two, two), "done");
});
