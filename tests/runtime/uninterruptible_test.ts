import assert from "node:assert/strict";
import {
  Async,
  defineInterface,
  ensuring,
  Exception,
  gen,
  type Handler,
  op,
  par,
  pipe,
  provide,
  Resource,
  seq,
  stack,
  uninterruptible,
} from "@typelang/core";

const virtual = stack(Async.virtual(), Exception.tryCatch());

Deno.test("cancellation waits for an uninterruptible section, and lands right after it", async () => {
  const log: unknown[] = [];
  const section = gen(function* () {
    yield* Async.sleep(50);
    log.push(yield* Async.compute((signal) => Promise.resolve(signal.aborted)));
  });
  const program = seq().do(() => uninterruptible(section)).return(() => log.push("went on"));
  const timed = pipe(program, Async.timeout(10), Exception.catchAll(() => Async.now()));
  assert.deepEqual([await virtual.run(timed), log], [{ tag: "Ok", value: 50 }, [false]]);
});

Deno.test("a timeout inside an uninterruptible section still works", async () => {
  const result = await virtual.run(pipe(Async.sleep(50), Async.timeout(10), uninterruptible));
  assert.deepEqual(result, { tag: "Err", error: { tag: "Timeout", ms: 10 } });
});

const Pool = defineInterface("Pool", { take: op<() => void>() });
const Bank = defineInterface("Bank", { transfer: op<() => void>() });

Deno.test("a resource outlasts the running operation that uses it, however it was acquired", async () => {
  const log: string[] = [];
  const connection = Resource.acquire(() => {}, () => log.push("release"));
  const work = () =>
    new Promise((resolve) => setTimeout(resolve, 5)).then(() => log.push("credit"));
  const banks = [
    Bank.handlerWith({ setup: () => connection, operations: () => ({ transfer: work }) }),
    Bank.handlerWith({
      setup: () => Pool.take(),
      operations: () => ({ transfer: () => Async.await(work) }),
    }),
    Bank.handler({
      transfer: () => Resource.scoped(seq().do(() => Pool.take()).return(() => Async.await(work))),
    }),
    Bank.handler({
      transfer: () => seq().do(() => connection).return(() => Async.timeout(9)(Async.await(work))),
    }),
  ];
  for (const bank of banks) {
    const pool = provide(Pool.handler({ take: () => connection }));
    const transfer = pipe(
      Bank.transfer(),
      provide(bank as Handler<typeof Bank.spec, typeof Pool.spec>),
      pool,
      Async.timeout(1),
    );
    assert.equal((await virtual.run(transfer)).tag, "Err");
    assert.deepEqual(log.splice(0), ["credit", "release"]);
  }
});

/** Until it is disposed, a minute on the machine's clock lasts a millisecond. */
function shortMinutes() {
  const real = globalThis.setTimeout;
  const short = (callback: () => void, ms: number) => real(callback, ms === 60_000 ? 1 : ms);
  globalThis.setTimeout = short as typeof real;
  return { [Symbol.dispose]: () => void (globalThis.setTimeout = real) };
}

Deno.test("a step that holds up a cancellation for a minute is given up, and reported", async () => {
  using _ = shortMinutes();
  const hang = Async.await(() => new Promise<void>(() => {}));
  const sections = [
    uninterruptible(hang),
    uninterruptible(par.all([hang, hang])),
    Resource.acquire(() => hang, () => {}),
    pipe(Async.sleep(Infinity), ensuring(() => hang)),
  ];
  for (const section of sections) {
    const log: unknown[] = [];
    const program = Resource.scoped(function* () {
      yield* Resource.acquire(() => {}, (_, exit) => log.push(exit.tag));
      yield* section;
      log.push("went on");
    });
    // The limit's own timer keeps no process alive.
    const alive = setInterval(() => {}, 1_000);
    const result = await stack(Async.live(), Exception.tryCatch())
      .run(pipe(program, Async.timeout(1)), { report: (error) => log.push(`${error}`) });
    clearInterval(alive);
    assert.deepEqual(result, { tag: "Err", error: { tag: "Timeout", ms: 1 } });
    assert.match(log.join(), /^Error: .*held up a cancellation for 60000 ms.*own\.,Cancelled$/);
  }
});

Deno.test("that limit counts only from the cancellation", async () => {
  using _ = shortMinutes();
  assert.equal(await stack(Async.live()).run(uninterruptible(Async.sleep(10))), undefined);
});
