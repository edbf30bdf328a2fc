/** What the home page's route asks for, and handlers that pretend to be a warehouse and a bank. */
import { Async, defineInterface, err, fallible, fn, ok, op, Random } from "@typelang/core";

export const Stock = defineInterface("Stock", {
  reserve: fallible<(mugs: number) => number, { tag: "SoldOut"; left: number }>(),
});

export const Payments = defineInterface("Payments", {
  charge: op<(euros: number) => string>(),
});

const SHELF = { mugs: 5, euros: 12 };

export const stock = Stock.handler({
  reserve: fn(function* (mugs: number) {
    yield* Async.sleep(40);
    return mugs <= SHELF.mugs ? ok(mugs * SHELF.euros) : err({ tag: "SoldOut", left: SHELF.mugs });
  }),
});

export const payments = Payments.handler({
  charge: fn(function* () {
    yield* Async.sleep(120);
    return `R-${yield* Random.int(1000, 9999)}`;
  }),
});
