import assert from "node:assert/strict";
import { Async, err, Exception, ok, par, pipe, Random, seq, stack } from "@typelang/core";
import { after, crash, Probe } from "./probe.ts";

/** Fails every time, and writes down when. */
const attempt = (times: number[]) =>
  seq().let(() => Async.now()).return((now) => Exception.fail({ tag: "Down", n: times.push(now) }));

Deno.test("retry backs off up to its cap, and an hour of it passes without waiting", async () => {
  const times: number[] = [];
  const policy = { times: 70, delayMs: 10_000, backoff: 3, maxDelayMs: 60_000 };
  const result = await new Probe().run(pipe(attempt(times), Async.retry(policy)));
  assert.deepEqual(result, err({ tag: "Down", n: 71 }));
  assert.deepEqual(times.slice(0, 5), [0, 10_000, 40_000, 100_000, 160_000]);
  assert(times[70] > 3_600_000);
});

Deno.test("retry stops at an error that its predicate refuses, and at a defect", async () => {
  const picky = pipe(attempt([]), Async.retry({ times: 9, while: ({ n }) => n < 3 }));
  assert.deepEqual(await new Probe().run(picky), err({ tag: "Down", n: 3 }));
  const probe = new Probe();
  const buggy = seq().do(() => probe.note("tried")).return(() => crash("bug"));
  await assert.rejects(probe.run(pipe(buggy, Async.retry({ times: 9 }))), /bug/);
  assert.deepEqual(probe.events, ["tried"]);
});

Deno.test("jitter waits a part of each delay, the same for the same seed", async () => {
  const waits = async (seed: number) => {
    const times: number[] = [];
    const program = pipe(attempt(times), Async.retry({ times: 4, delayMs: 100, jitter: true }));
    await stack(Async.virtual(), Random.seeded(seed), Exception.tryCatch()).run(program);
    return times.slice(1).map((time, index) => time - times[index]);
  };
  assert((await waits(1)).every((wait, index) => wait > 0 && wait < 100 * 2 ** index));
  assert.deepEqual(await waits(1), await waits(1));
  assert.notDeepEqual(await waits(1), await waits(2));
});

Deno.test("repeat ends by count or by value", async () => {
  const clock = stack(Async.virtual({ now: 1_000 }));
  assert.equal(await clock.run(pipe(Async.now(), Async.repeat({ times: 3, delayMs: 5 }))), 1_015);
  const until = pipe(Async.now(), Async.repeat({ delayMs: 7, until: (now) => now > 1_020 }));
  assert.equal(await clock.run(until), 1_021);
});

Deno.test("sleepers wake by deadline, then in the order they fell asleep", async () => {
  const probe = new Probe();
  const wake = (ms: number, index: number) =>
    seq().do(() => Async.sleep(ms)).return(() => probe.note(`${index}`));
  await probe.run(par.map([5, 0, 5, -1, 2], wake));
  assert.equal(probe.events.join(""), "13402");
});

Deno.test("the virtual clock leaves no timer behind", { sanitizeOps: true }, async () => {
  assert.deepEqual(await new Probe().run(par.race([after(1, "a"), after(2, "b")])), ok("a"));
});

Deno.test("a timeout passes on what finishes in time, a settled promise included", async () => {
  const run = (ms: number) => new Probe().run(Async.timeout(10)(after(ms, "done")));
  assert.deepEqual([await run(9), await run(11)], [ok("done"), err({ tag: "Timeout", ms: 10 })]);
  const settled = Async.timeout(0)(Async.await(() => Promise.resolve(1)));
  assert.deepEqual(await new Probe().run(settled), ok(1));
});

Deno.test("the live clock does not cut short a wait too long for setTimeout", async () => {
  const race = par.race([after(2 ** 31 + 5, "month"), after(5, "moment")]);
  assert.equal(await stack(Async.live()).run(race), "moment");
});

Deno.test("a wait or a count that is not a number is refused", () => {
  assert.throws(() => Async.sleep(NaN), /Cannot sleep: ms must be 0 or more, got NaN/);
  assert.throws(() => Async.retry({ times: -1 }), /times must be 0 or more, got -1/);
  assert.throws(() => Async.repeat({ delayMs: NaN }), /delayMs must be 0 or more/);
});

Deno.test("a rejection or a throw is a defect, unless it is mapped", async () => {
  const run = new Probe().run.bind(new Probe());
  const parse = () => JSON.parse("{") as number;
  await assert.rejects(run(Async.try(parse)), SyntaxError);
  await assert.rejects(run(Async.await(() => Promise.reject(new RangeError()))), RangeError);
  assert.deepEqual(await run(Async.try(parse, () => "bad")), err("bad"));
  assert.deepEqual(await run(Async.await(() => Promise.resolve(parse()), () => "bad")), err("bad"));
  assert.deepEqual(await run(Async.await(() => Promise.reject(4), (cause) => cause as 4)), err(4));
});

Deno.test("Random covers both ends of a range, and makes version 4 UUIDs", async () => {
  for (const handler of [Random.live(), Random.seeded(3)]) {
    const rolls = await stack(handler).run(par.map(Array(500), () => Random.int(-1, 2)));
    assert.deepEqual(new Set(rolls), new Set([-1, 0, 1, 2]));
    const uuid = await stack(handler).run(Random.uuid());
    assert.match(uuid, /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
  }
  assert.throws(() => Random.int(2, 1), /max .* 2 or more, got 1/);
});

Deno.test("virtual time waits for Async.compute, however that ends, and then goes on", async () => {
  const slowly = () => new Promise<string>((resolve) => setTimeout(resolve, 5, "hash"));
  const refused = Async.compute(() => slowly().then(() => Promise.reject()), () => "refused");
  const both = par.all([Async.compute(slowly), pipe(refused, Exception.catchAll((why) => why))]);
  const program = seq().let(() => pipe(both, Async.timeout(1))).do(() => Async.sleep(9)).value();
  assert.deepEqual(await new Probe().run(program), { tag: "Ok", value: ["hash", "refused"] });
});
