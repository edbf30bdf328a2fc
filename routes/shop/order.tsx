import { Console } from "@typelang/core";
import { Schema } from "@typelang/core/schema";
import { route } from "@typelang/core/server";
import { Payments, Stock } from "./services.ts";

const Order = Schema.Struct({
  mugs: Schema.Number.check(Schema.int(), Schema.min(1)),
});

export const order = route("POST /order", {
  body: Order,
}, function* ({ body }) {
  const price = yield* Stock.reserve(body.mugs);
  const receipt = yield* Payments.charge(price);
  yield* Console.log(`sold ${body.mugs}`);
  return <p>You paid €{price}. Your receipt is {receipt}.</p>;
});
