/** The outside services of a ticket shop. Each does the work for one `key` only once. */
import { defineInterface, fallible, op } from "@typelang/core";

export const Seats = defineInterface("Seats", {
  hold: op<(seat: string, key: string) => void>(),
  free: op<(key: string) => void>(),
});

export const Card = defineInterface("Card", {
  charge: op<(euros: number, key: string) => void>(),
  refund: op<(key: string) => void>(),
});

export const Tickets = defineInterface("Tickets", {
  issue: fallible<(seat: string, key: string) => void, { tag: "Refused" }>(),
});
