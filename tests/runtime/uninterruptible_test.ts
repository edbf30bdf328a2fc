import assert from "node:assert/strict";
import {
  Async,
  defineInterface,
  Exception,
  gen,
  type Handler,
  op,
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
