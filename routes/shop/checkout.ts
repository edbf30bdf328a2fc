import { workflow } from "@typelang/core/jobs";
import { Schema } from "@typelang/core/schema";
import { Card, Seats, Tickets } from "./box_office.ts";

const input = Schema.String;

// After a crash it goes on. If a step fails, those before it are undone.
export const checkout = workflow("checkout", { input }, function* (seat, run) {
  yield* run.step("hold", ({ key }) => Seats.hold(seat, key), {
    undo: (_, { key }) => Seats.free(key),
  });
  yield* run.step("charge", ({ key }) => Card.charge(45, key), {
    undo: (_, { key }) => Card.refund(key),
  });
  yield* run.step("ticket", ({ key }) => Tickets.issue(seat, key));
});
