import assert from "node:assert/strict";
import {
  Async,
  Console,
  defer,
  err,
  Exception,
  gen,
  par,
  type Program,
  Resource,
  seq,
  stack,
  State,
  Stream,
} from "@typelang/core";
import { never, Probe } from "./probe.ts";

const MILLION = 1_000_000;
const bump = State.modify((n: number) => n + 1);
const count = async (program: Program<unknown, State<number>>) =>
  (await stack(State.with(0)).run(program)).state;

Deno.test("a million steps of recursion, in tail position or not, in seq or gen", async () => {
  type Loop = (left: number) => Program<unknown, State<number>>;
  const tail: Loop = (left) => seq().do(() => bump).return(() => left > 1 ? tail(left - 1) : 0);
  const deep: Loop = (left) => seq().do(() => left > 1 ? deep(left - 1) : 0).return(() => bump);
  const nested: Loop = (left) => gen(() => descend(left));
  function* descend(left: number) {
    if (left > 1) yield* nested(left - 1);
    yield* bump;
  }
  for (const loop of [tail, deep, nested]) assert.equal(await count(loop(MILLION)), MILLION);
});

Deno.test("a million steps in one seq chain, and in one generator", async () => {
  let chain = seq().then(() => bump);
  const step = () => bump;
  for (let n = 1; n < MILLION; n++) chain = (n % 2 ? chain.then(step) : chain.let(step)) as never;
  assert.equal(await count(chain.value()), MILLION);
  const loop = gen(function* () {
    for (let n = 0; n < MILLION; n++) yield* bump;
  });
  assert.equal(await count(loop), MILLION);
});

Deno.test("a failure unwinds 100,000 generators, and a scope releases as many resources", async () => {
  let closed = 0;
  const dive = (left: number): Program<void, Exception<"bottom">> =>
    gen(function* () {
      yield* Resource.acquire(() => 0, () => closed++);
      yield* left > 1 ? dive(left - 1) : Exception.fail("bottom");
    });
  assert.deepEqual([await new Probe().run(dive(100_000)), closed], [err("bottom"), 100_000]);
});

Deno.test("a cancellation reaches the bottom of 50,000 nested branches", async () => {
  const nest = (left: number): Program<unknown, Async> =>
    left === 0 ? never : defer(() => par.all([nest(left - 1)]));
  const result = await new Probe().run(Async.timeout(1)(nest(50_000)));
  assert.deepEqual(result, err({ tag: "Timeout", ms: 1 }));
});

Deno.test("par.map collects 200,000 results, whether or not its steps suspend", async () => {
  const items = Array.from({ length: 200_000 }, (_, index) => index);
  const steps = [(n: number) => n, (n: number) => Async.await(() => Promise.resolve(n))];
  for (const step of steps) {
    for (const concurrency of [8, Infinity]) {
      const results = await stack(Async.live()).run(
        par.map(items, (n) => step(n), { concurrency }),
      );
      assert(results.length === items.length && results.every((n, index) => n === index));
    }
  }
});

Deno.test("1,000 interleaved runs of one stack see only their own state and logs", async () => {
  const shared = stack(Async.live(), Console.capture(), State.with(-1));
  const ids = Array.from({ length: 1_000 }, (_, id) => id);
  const runs = await Promise.all(ids.map((id) =>
    shared.run(gen(function* () {
      yield* State.put(id);
      yield* Async.sleep(id % 3);
      yield* Console.log(`${yield* State.get<number>()}`);
    }))
  ));
  assert.deepEqual(
    runs,
    ids.map((id) => ({ result: { result: undefined, state: id }, logs: [`${id}`] })),
  );
});

Deno.test("a virtual clock wakes 20,000 sleepers by their deadlines, however they are listed", async () => {
  const count = 20_000;
  const woken: number[] = [];
  const nap = (ms: number) =>
    seq().do(() => Async.sleep(ms)).let(Async.now).return((now) => woken.push(now));
  const scattered = Array.from({ length: count }, (_, n) => n * 7_919 % count);
  await stack(Async.virtual()).run(par.map(scattered, nap));
  assert.deepEqual(woken, scattered.toSorted((a, b) => a - b));
});

Deno.test("a callback's buffer of 100,000 drops its oldest and keeps its order", async () => {
  const capacity = 100_000;
  const flood = Stream.fromCallback((emit: (n: number) => void, end) => {
    for (let n = 0; n < 2.5 * capacity; n++) emit(n);
    end();
    return () => {};
  }, { capacity, overflow: "dropOldest" });
  const kept = await stack(Async.live()).run(Stream.runCollect(flood));
  assert.deepEqual(kept, Array.from({ length: capacity }, (_, n) => 1.5 * capacity + n));
});
