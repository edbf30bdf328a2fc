/** What `Async.retry` will and will not repeat, by the kinds that operations declare. */
import { deepStrictEqual as deepEqual, strictEqual as equal, throws } from "node:assert/strict";
import {
  Async,
  defineInterface,
  err,
  Exception,
  fallible,
  gen,
  Http,
  op,
  pipe,
  type Program,
  stack,
} from "@typelang/core";

type Down = { tag: "Down"; uncertain?: boolean; retryAfterMs?: number };

const Bank = defineInterface("Bank", {
  charge: op<() => void>(),
  balance: op<() => void>({ kind: "read" }),
  refuse: fallible<(error: Down) => void, Down>(),
  viaClock: op<() => void>(),
  viaPromise: op<() => void>(),
  lookUp: op<() => void>({ kind: "read" }),
});
const never = () => new Promise<void>(() => {});
const bank = Bank.handler({
  charge: never,
  balance: never,
  refuse: (error) => err(error),
  viaClock: () => Async.sleep(Infinity),
  viaPromise: () => Async.await(never),
  lookUp: () => Async.await(never),
});

/** When each attempt began. */
async function attempts(program: Program<unknown, unknown>, policy = {}): Promise<number[]> {
  const began: number[] = [];
  const attempt = gen(function* () {
    began.push(yield* Async.now());
    yield* Async.timeout(5)(program as Program<unknown>);
  });
  await stack(Async.virtual(), bank, Exception.tryCatch())
    .run(pipe(attempt, Async.retry({ times: 2, ...policy })));
  return began;
}

Deno.test("a write whose result is unknown is repeated only if `while` asks", async () => {
  const unknown = [
    Bank.charge(),
    Bank.viaPromise(),
    Async.await(never),
    Bank.refuse({ tag: "Down", uncertain: true }),
    gen(function* () {
      yield* pipe(Bank.charge(), Async.timeout(1), Exception.catchAll(() => {}));
      yield* Exception.fail({ tag: "Other" });
    }),
  ];
  for (const write of unknown) {
    equal((await attempts(write)).length, 1);
    equal((await attempts(write, { while: () => true })).length, 3);
  }
});

Deno.test("a read, a wait and a write that was refused are repeated", async () => {
  for (
    const step of [Bank.balance(), Bank.lookUp(), Bank.viaClock(), Bank.refuse({ tag: "Down" })]
  ) {
    equal((await attempts(step)).length, 3);
  }
  equal((await attempts(Async.read(never))).length, 3);
});

Deno.test("a retry waits as long as the error asks, or gives up if that is too long", async () => {
  const asking = (retryAfterMs: number) => Bank.refuse({ tag: "Down", retryAfterMs });
  deepEqual(await attempts(asking(2_000), { delayMs: 1_500 }), [0, 2_000, 5_000]);
  deepEqual(await attempts(asking(2_000), { maxDelayMs: 1_000 }), [0]);
  deepEqual(await attempts(asking(3_600_000)), [0]);
});

Deno.test("a kind that does not exist is refused", () => {
  // @ts-expect-error: it is "read"
  throws(() => op<() => void>({ kind: "readonly" }), /kind must be .* got "readonly"/);
});

Deno.test("a POST is sent again only after a refusal, and a GET after any failure", async () => {
  const sent = async (method: string, status: number, options = {}) => {
    let count = 0;
    const server = Http.stub(() => new Response(`answer ${++count}`, { status }));
    const call = pipe(
      Http.request(method, "https://pay.example", options),
      Async.retry({ times: 2 }),
    );
    await stack(Async.virtual(), server, Exception.tryCatch()).run(call);
    return count;
  };
  for (
    const [status, options, posts] of [
      [429, {}, 3],
      [503, {}, 3],
      [502, {}, 1],
      [504, {}, 1],
      [200, { decode: "json" }, 1],
      [200, { maxBytes: 1 }, 1],
    ] as const
  ) {
    deepEqual([await sent("POST", status, options), await sent("GET", status, options)], [
      posts,
      3,
    ]);
  }
});
