import { Async, Console, gen, Random, State } from "@typelang/core";

export const tick = (everyMs: number) =>
  gen(function* () {
    yield* Async.sleep(everyMs);
    const change = yield* Random.int(-5, 5);
    const price = yield* State.modify((last: number) => last + change);
    yield* Console.log(`moved by ${change} to ${price}`);
    return price;
  });
