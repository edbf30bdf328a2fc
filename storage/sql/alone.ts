import type { Request } from "./engine.ts";
import { mistake } from "./errors.ts";

/** Throws for a statement outside a transaction whose purpose would end with it. */
export function checkAlone({ statement, text: { trace, kind, recalls } }: Request): void {
  if (recalls) {
    throw mistake(
      statement.text,
      "it asks about the last write of its connection, which other requests share. " +
        "Use `returning`, or put both statements in Sql.transaction.",
    );
  }
  if (kind === "script" || trace !== "session" && trace !== "local") return;
  throw mistake(
    statement.text,
    "it changes its connection, which other requests share. " +
      "Put it in Sql.transaction with the statements that need it.",
  );
}
