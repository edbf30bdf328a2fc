import assert from "node:assert/strict";
import {
  Async,
  Console,
  ensuring,
  err,
  Exception,
  gen,
  ok,
  par,
  pipe,
  provide,
  seq,
  stack,
  State,
} from "@typelang/core";
import { after, crash, never, Probe } from "./probe.ts";

Deno.test("par.all keeps the shape and the types of a tuple or a record", async () => {
  const run = stack(Async.virtual()).run;
  const tuple: [number, string] = await run(par.all([after(9, 1), () => "two"]));
  assert.deepEqual(tuple, [1, "two"]);
  const odd = await run(par.all({ ["__proto__"]: after(1, 1), b: () => 2 }));
  assert.deepEqual(Object.entries(odd), [["__proto__", 1], ["b", 2]]);
  assert.deepEqual([await run(par.all([])), await run(par.all({}))], [[], {}]);
});

Deno.test("par.map keeps order, and fills its limit without passing it", async () => {
  const items = Array.from({ length: 500 }, (_, index) => (index * 7) % 11);
  for (const concurrency of [1, 3, 64, 65, 200, Infinity]) {
    let [running, most] = [0, 0];
    const step = (ms: number, index: number) =>
      seq().do(() => most = Math.max(most, ++running)).do(() => Async.sleep(ms))
        .do(() => running--).return(() => index);
    const results = await new Probe().run(par.map(items, step, { concurrency }));
    assert.deepEqual([results, most], [ok([...items.keys()]), Math.min(concurrency, 500)]);
  }
  assert.throws(() => par.map(items, Number, { concurrency: 0 }), /1 or more, got 0/);
});

Deno.test("the first failure cancels the rest, and the parent waits for their cleanup", async () => {
  const probe = new Probe();
  const slow = pipe(
    never,
    ensuring(() => seq().do(() => after(50, 0)).return(() => probe.note("tidy"))),
  );
  const program = pipe(
    par.map([slow, Exception.fail("first"), probe.note("started")], (each) => each, {
      concurrency: 2,
    }),
    Exception.catchAll(probe.note),
  );
  await probe.run(program);
  assert.deepEqual(probe.events, ["tidy", "first"]);
});

Deno.test("a race ends as its first branch does, and reports a loser's defect", async () => {
  const probe = new Probe();
  const loser = pipe(after(9, "slow"), ensuring(() => crash("loser")));
  assert.deepEqual(await probe.run(par.race([loser, after(2, "fast")])), ok("fast"));
  assert.match(String(probe.reported), /^Error: loser$/);
  assert.deepEqual(await probe.run(par.race([after(1, 0), Exception.fail("no")])), err("no"));
  assert.throws(() => par.race([]), /no branches/);
});

Deno.test("branches share State and Console, unless one provides its own", async () => {
  const add = (ms: number) =>
    seq().do(() => Async.sleep(ms)).do(() => Console.log(`${ms}`))
      .return(() => State.modify((sum: number) => sum + ms));
  const program = par.all([add(2), add(1), pipe(add(4), provide(State.with(100)))]);
  assert.deepEqual(await stack(Async.virtual(), Console.capture(), State.with(0)).run(program), {
    result: { result: [3, 1, { result: 104, state: 104 }], state: 3 },
    logs: ["1", "2", "4"],
  });
});

Deno.test("busy branches take turns in an order that the clock does not change", async () => {
  const order = async (tick: number) => {
    const turns: string[] = [];
    const busy = (name: string) =>
      gen(function* () {
        for (let step = 0; step < 5_000; step++) turns.push(name, `${yield* State.get()}`);
      });
    let time = 1;
    performance.now = () => time += tick;
    await stack(State.with("")).run(par.map("abc", busy));
    Reflect.deleteProperty(performance, "now");
    return turns.join("");
  };
  const unhurried = await order(0);
  assert.match(unhurried, /^a+b+c+a+/);
  assert.equal(await order(3), unhurried);
});
