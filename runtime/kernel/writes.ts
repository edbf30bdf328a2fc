/** How a unit learns what its operations did. */
import { isErr } from "../result.ts";
import type { Program } from "../types.ts";
import type { Fiber } from "./fiber.ts";
import { chain, control, type Frame, isHalt, type Untyped } from "./instruction.ts";
import { beforeWrite, tellOfWrite } from "./notice.ts";
import type { Operation } from "./perform.ts";
import { asUnit, type Change } from "./unit.ts";

/**
 * What an operation does to the world.
 *
 * - `"local"`: nothing that another request could notice.
 * - `"read"`: it looks, and changes nothing.
 * - `"undoable"`: it writes, and its handler's finalizer takes that back after a failure.
 * - `"write"`: it writes, and nothing takes that back.
 *
 * An operation that declares no kind is a write, unless its handler answers with a program. It then
 * counts as what that program does.
 */
export type Kind = "local" | "read" | "undoable" | "write";

/** Notes a write that nothing takes back. */
export function wrote(fiber: Fiber, uncertain = false, operation?: Operation): void {
  if (!fiber.writesCount) return;
  tellOfWrite(fiber, operation, true);
  fiber.unit.stands = true;
  fiber.unit.uncertain ||= uncertain;
}

/** Notes that a write is known to have changed something, so that to repeat it would do that twice. */
export function changed(fiber: Fiber, how: Change): void {
  if (fiber.unit.changed !== "saved" && fiber.writesCount) fiber.unit.changed = how;
}

/**
 * Notes a write by how it ended. It may stand unless its error says `uncertain: false`. Its result
 * is unknown if it was cancelled, or if its error says `uncertain: true`.
 */
export function wroteWith<T>(fiber: Fiber, outcome: T, operation?: Operation): T {
  const exit = isHalt(outcome) ? outcome.a : isErr(outcome) ? outcome : undefined;
  const uncertain = exit && (exit.tag === "Cancelled" || Object(exit.error).uncertain);
  if (uncertain !== false) wrote(fiber, uncertain === true, operation);
  return outcome;
}

const WRITING: Frame = {
  resume: (value, fiber) => wroteWith(fiber, value),
  unwind: (halted, fiber) => wroteWith(fiber, halted),
};

/** Declares that `program` is a write, for one that reaches the world without an operation. */
export function asWrite(program: unknown): Untyped {
  const write = () => chain(program, WRITING);
  return control(beforeWrite, write);
}

/** Declares that `program` is a write that commits by itself, so a timeout waits for its result. */
export function asCommit(program: unknown): Untyped {
  return asWrite(control((fiber) => {
    if (!fiber.writesCount) return program;
    return fiber.scheduler.unbroken(fiber, () => {
      const answered = fiber.scheduler.commits.begin(fiber);
      fiber.atEnd(() => {
        answered();
        fiber.scheduler.refuel();
      });
      return program;
    });
  }));
}

/** Declares that it does no harm to repeat `program`, as with counting a request. */
export function asBookkeeping<A, R>(program: Program<A, R>): Program<A, R> {
  return asUnit((unit) => {
    unit.bookkeeping = true;
    return program;
  });
}

/**
 * For a write that happens once for each `key`. If a repeat of the run would have the same key, it
 * could not do this twice, so no note has to stop it.
 */
export function onceFor(key: string | undefined, write: Program<unknown>): Untyped {
  return control((fiber) => {
    const isRuns = key !== undefined && key === fiber.scheduler.notice?.key;
    return isRuns && fiber.unit.transaction === undefined
      ? chain(asBookkeeping(write), WRITING)
      : write;
  });
}
