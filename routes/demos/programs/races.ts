import { Async, Console, defineInterface, Exception, gen, op, seq } from "@typelang/core";
import { createApp, problem, route, text } from "@typelang/core/server";
import { Store } from "@typelang/core/store";
import { type Browser, simulate, SimulationError } from "@typelang/core/testing";

const STOCK = 1;

const Card = defineInterface("Card", {
  charge: op<(amount: number) => string>(),
});
const pay = seq().do(() => Card.charge(20)).return(() => text("Sold"));

const buggy = route("POST /buy", function* () {
  const sold = (yield* Store.get<number>("sold")) ?? 0;
  const sell = seq().do(() => Store.set("sold", sold + 1)).return(() => pay);
  return sold < STOCK ? yield* sell : problem(409);
});

const fixed = route("POST /buy", function* () {
  const { count } = yield* Store.increment("sold");
  return count <= STOCK ? yield* pay : problem(409);
});

const buy = (browser: Browser) => browser.post("/buy");

type Checkout = "buggy" | "fixed";

const rush = (checkout: Checkout, buyers: number) =>
  simulate({
    world: () => ({
      app: createApp({
        routes: [{ buggy, fixed }[checkout]],
        handlers: [Card.handler({ charge: () => "paid" })],
      }),
    }),
    users: Array.from({ length: buyers }, () => buy),
    check: (_, replies) => replies.filter(({ ok }) => ok).length === STOCK,
  }).catch((error) =>
    error instanceof SimulationError
      ? { tag: "Oversold", runs: error.runs, steps: error.steps } as const
      : Promise.reject(error)
  );

export const hunt = (checkout: Checkout, buyers: number) =>
  gen(function* () {
    const found = yield* Async.await(() => rush(checkout, buyers));
    yield* Console.log(`schedules tried: ${found.runs}`);
    return "steps" in found ? yield* Exception.fail(found) : found;
  });
