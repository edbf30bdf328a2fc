import { Exception, fn, pipe } from "@typelang/core";
import { Card, Seats, Tickets } from "./box_office.ts";

const giveBack = fn(function* (key: string) {
  yield* Card.refund(key);
  yield* Seats.free(key);
});

// It is right for as long as its process lives.
export const plainCheckout = fn(function* (seat: string, key: string) {
  yield* Seats.hold(seat, key);
  yield* Card.charge(45, key);
  yield* pipe(
    Tickets.issue(seat, key),
    Exception.catchAll(() => giveBack(key)),
  );
});
