/**
 * A run may have to leave a note before it does anything that may stand, so that whoever finds it
 * dead knows whether it is safe to repeat. The note is written before its first such write, or as a
 * part of its first commit.
 */
import { Permits } from "../permits.ts";
import type { Program } from "../types.ts";
import type { Fiber } from "./fiber.ts";
import { chain, control, type Halt, halt } from "./instruction.ts";
import type { Binding, Operation } from "./perform.ts";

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
    fiber.atEnd(() => {
      fiber.handlers = handlers;
      fiber.serving = serving;
      ticket.release();
    });
    fiber.stack.push(() => {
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

/**
 * Runs `note` once, before the request first does something that may stand. If that is a commit,
 * `note` runs inside its transaction, and again if that is retried. Its failure stops the write.
 */
export function beforeFirstWrite<R>(note: Program<unknown, R>, key?: string): Program<void, R> {
  return control((fiber) => void (fiber.scheduler.notice = new Notice(note, fiber.handlers, key)));
}

/**
 * Runs `program` outside any transaction. If one is open, it is rolled back and runs again
 * afterwards, so the caller is reached a second time, and must not ask again then.
 */
export function outsideTransaction<R>(program: Program<void, R>): Program<void, R> {
  return control((fiber) => {
    if (!fiber.inTransaction) return program;
    // Unlike a note, it is not tried again at the next write if it fails.
    const once = control(({ scheduler }) => {
      scheduler.notice = undefined;
      return program;
    });
    fiber.scheduler.notice = new Notice(once, fiber.handlers);
    return NOTE_FIRST;
  });
}

/** Tells the unit's `onWrite` of a write: by `operation`, or else by the one that is being answered. */
export function tellOfWrite(fiber: Fiber, operation: Operation | undefined, made: boolean): void {
  const { unit, serving } = fiber;
  if (unit.onWrite === undefined || !fiber.writesCount) return;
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
  if (fiber.owedNotice === undefined) return write();
  if (fiber.unit.transaction !== undefined) return NOTE_FIRST;
  return chain(control(() => fiber.scheduler.notice?.write(fiber)), write);
}
