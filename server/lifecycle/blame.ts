/** A violation that no program caught is often a bug, though its reply blames the client. */
import { type Fiber, logNow } from "../../runtime/kernel.ts";
import type { Exchange } from "../request/exchange.ts";

/** Names the constraint and the statement. The database's own words may quote what a user typed. */
export function describeViolation(error: unknown): string {
  const { kind, constraint, statement } = Object(error);
  return `Uncaught ConstraintViolation (${[kind, constraint].filter(Boolean).join(", ")})` +
    (statement === undefined ? "" : ` in \`${statement}\``);
}

export function logViolation(error: unknown, exchange: Exchange, fiber: Fiber): void {
  const { kind, constraint, statement } = Object(error);
  const fields = { kind, constraint, statement };
  logNow(fiber, "warn", describeViolation(error), fields, exchange);
}
