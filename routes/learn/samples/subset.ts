import { Async, Console, Exception, gen, par, pipe, provide } from "@typelang/core";

type Coupon = { readonly code: string; readonly value: number; readonly expires: number };

const discount = (coupons: readonly Coupon[]) =>
  gen(function* () {
    const now = yield* Async.now();
    const valid = coupons.filter(({ expires }) => expires > now);
    yield* par.map(valid, ({ code }) => Console.log(`using ${code}`));
    return valid.length === 0
      ? yield* Exception.fail({ tag: "NoCoupon" })
      : valid.reduce((sum, { value }) => sum + value, 0);
  });

export const atNoon = pipe(
  discount([
    { code: "EARLY", value: 5, expires: Date.parse("2030-01-01T09:00Z") },
    { code: "ALLDAY", value: 3, expires: Date.parse("2030-01-02T00:00Z") },
  ]),
  provide(Exception.tryCatch()),
  provide(Async.virtual({ now: Date.parse("2030-01-01T12:00Z") })),
  provide(Console.capture()),
);
