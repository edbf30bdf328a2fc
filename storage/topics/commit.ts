/** All that topics know of transactions. */
import {
  afterCommit,
  chain,
  control,
  type Fiber,
  inNoTime,
  onRollback,
  type Untyped,
} from "../../runtime/kernel.ts";

/** How a transaction ended. It is unknown if the answer to its commit was lost. */
export type Decision = "committed" | "undone" | "unknown";

/** Runs `program` now. Inside a transaction, puts it off until the commit and runs `meanwhile` now. */
export function onCommit(program: unknown, meanwhile: unknown): Untyped {
  return control((fiber) =>
    fiber.transaction === undefined ? program : chain(afterCommit(program), () => meanwhile)
  );
}

/**
 * Calls `decided` once: after the work that has been put off until the open transaction commits, or
 * when that work is dropped. After a commit, its promise is waited for.
 */
export function whenDecided(
  fiber: Fiber,
  decided: (decision: Decision) => Promise<unknown> | void,
): Untyped {
  let told = false;
  const tell = (decision: Decision) => {
    if (told) return;
    told = true;
    return decided(decision);
  };
  const dropped = () => void tell(fiber.scheduler.committed ? "unknown" : "undone");
  onRollback(fiber, dropped);
  fiber.scheduler.host.whenOver?.(dropped);
  return afterCommit(control(() => {
    const telling = tell("committed");
    return telling && inNoTime(control((fiber) => fiber.await(telling)));
  }));
}
