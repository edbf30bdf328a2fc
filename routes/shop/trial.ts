import { defineInterface, op, par } from "@typelang/core";
import type { Books } from "../../partials/books.tsx";

export type Plan = {
  /** The process dies once this call has taken effect, before its answer arrives. */
  readonly crash: "hold" | "charge" | "ticket" | "refund" | "none";
  readonly ticket: "issued" | "refused";
};

/** Sells one seat in a shop of its own, crashes it as planned, and starts it again. */
export const Trial = defineInterface("Trial", {
  run: op<(checkout: "plain" | "workflow", plan: Plan) => Books>(),
});

export const tryBoth = (plan: Plan) =>
  par.all({ plain: Trial.run("plain", plan), workflow: Trial.run("workflow", plan) });
