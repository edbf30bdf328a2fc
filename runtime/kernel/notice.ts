/**
 * A run may have to leave a note before it does anything that may stand, so that whoever finds it
 * dead knows whether it is safe to repeat. The note is written before its first such write, or as a
 * part of its first commit.
 */
import type { Fiber } from "./fiber.ts";
import { chain, control, type Halt, halt } from "./instruction.ts";
import type { Binding, Operation } from "./perform.ts";
import { Permits } from "../permits.ts";

/**
 * Ends a transaction in which the first write is one that a rollback does not undo. A note written
 * there would be lost with it. Nothing stands yet, so it runs again once the note has been written.
 */
export const NOTE_FIRST: Halt = halt({
  tag: "Cancelled",
  reason: "A note has to be written first",
});

export class Notice {
  readonly #turn = new Permits(1);

  /** `key` is the same each time that the run is repeated. */
  constructor(
    private readonly program: unknown,
    private readonly handlers: Binding | undefined,
    readonly key?: string,
  ) {}

  /** Writes the note. Inside a transaction, call `settle` once that has committed. */
  write(fiber: Fiber): unknown {
    const { handlers, serving, scheduler } = fiber;
    const ticket = this.#turn.take();
    const leave = (outcome: unknown) => {
      fiber.handlers = handlers;
      fiber.serving = serving;
      ticket.release();
      return outcome;
    };
    fiber.stack.push({ resume: leave, unwind: leave }, () => {
      if (scheduler.notice !== this) return undefined;
      fiber.handlers = this.handlers;
      fiber.serving = {
        binding: this.handlers!,
        operation: undefined,
        outer: undefined,
        harmless: true,
      };
      return chain(this.program, () => fiber.unit.transaction ?? this.settle(fiber));
    });
    return ticket.wait(fiber);
  }

  settle({ scheduler }: Fiber): void {
    if (scheduler.notice === this) scheduler.notice = undefined;
  }
}

/** Whether `fiber` must call `beforeWrite` before a write that nothing takes back. */
export function owesNotice(fiber: Fiber): boolean {
  return fiber.scheduler.notice !== undefined && !fiber.serving?.harmless &&
    !fiber.unit.bookkeeping;
}

/** Tells the unit's `onWrite` of a write: by `operation`, or else by the one that is being answered. */
export function tellOfWrite(fiber: Fiber, operation: Operation | undefined, made: boolean): void {
  const { unit, serving } = fiber;
  if (unit.onWrite === undefined || unit.bookkeeping || serving?.harmless) return;
  if (operation === undefined && serving?.binding.recipe.pure) return;
  const writer = operation ?? serving?.operation;
  unit.onWrite(writer ? `${writer.capability}.${writer.name}` : "a write", made);
}

/** Goes on with `write` once the note is safely written. */
export function beforeWrite(fiber: Fiber, write: () => unknown): unknown {
  tellOfWrite(fiber, undefined, false);
  return afterNotice(fiber, write);
}

export function afterNotice(fiber: Fiber, write: () => unknown): unknown {
  if (!owesNotice(fiber)) return write();
  if (fiber.unit.transaction !== undefined) return NOTE_FIRST;
  return chain(control(() => fiber.scheduler.notice?.write(fiber)), write);
}
