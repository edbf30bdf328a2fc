import { Async, Console, Exception, gen, par, Random, State } from "@typelang/core";

export type Basket = { readonly items: number; readonly total: number };

const quote = (courier: string) =>
  gen(function* () {
    yield* Async.sleep(yield* Random.int(40, 240));
    return courier;
  });

export const checkOut = (items: number) =>
  gen(function* () {
    const price = yield* Random.int(5, 20);
    yield* State.put<Basket>({ items, total: items * price });
    yield* Console.log(`${items} at ${price} each`);

    const courier = yield* par.race([quote("Hare"), quote("Swift")]);
    const { total } = yield* State.modify((basket: Basket) => ({
      ...basket,
      total: basket.total + 4,
    }));
    yield* Console.log(`${courier} answered first, and costs 4`);

    return total > 50
      ? yield* Exception.fail({ tag: "CardDeclined", total })
      : `Paid ${total}, sent by ${courier}`;
  });
