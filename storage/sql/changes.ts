/** A statement's answer says whether it changed a row, which a retry must not do a second time. */
import { type Change, changed, type Fiber } from "../../runtime/kernel.ts";
import type { Request } from "./engine.ts";

/** Has the answer to `request` tell the fiber's unit, unless that knows as much already. */
export function noteChanges(fiber: Fiber, { text, wanted }: Request, how: Change): void {
  if (fiber.unit.changed === how || text.kind !== "write" && text.kind !== "script") return;
  fiber.stack.push(noting(wanted, how));
}

function noting(wanted: Request["wanted"], how: Change) {
  return (answer: { changes?: number; length?: number } | undefined, fiber: Fiber) => {
    const count = wanted === "first" ? answer && 1 : answer?.changes ?? answer?.length;
    if (count) changed(fiber, how);
    return answer;
  };
}
