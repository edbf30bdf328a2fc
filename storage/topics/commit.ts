/** All that topics know of transactions. */
import { afterCommit, chain, control, inNoTime, type Untyped } from "../../runtime/kernel.ts";

/** How a transaction ended. It is unknown if the answer to its commit was lost. */
export type Decision = "committed" | "undone" | "unknown";

/** Runs `program` now. Inside a transaction, puts it off until the commit and runs `meanwhile` now. */
export function onCommit(program: unknown, meanwhile: unknown): Untyped {
  return control((fiber) =>
    !fiber.inTransaction ? program : chain(afterCommit(program), () => meanwhile)
  );
}

/**
 * Calls `decided` once: after the work that has been put off until the open transaction commits, or
 * when that work is dropped. After a commit, its promise is waited for.
 */
export function whenDecided(
  decided: (decision: Decision) => Promise<unknown> | void,
): Untyped {
  const committed = control(() => {
    const telling = decided("committed");
    return telling && inNoTime(control((fiber) => fiber.await(telling)));
  });
  return afterCommit(committed, (uncertain) => void decided(uncertain ? "unknown" : "undone"));
}
