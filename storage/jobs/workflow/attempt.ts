/** One attempt at a step. */
import {
  asUnit,
  chain,
  control,
  exitOf,
  fail,
  limited,
  runnable,
  type Unit,
} from "../../../runtime/kernel.ts";
import { Async, gen, type Program, Resource } from "../../../runtime/mod.ts";
import { isErr, type Ticket } from "../../../runtime/support.ts";
import { transaction } from "../../sql/transaction.ts";
import { clock } from "../queries.ts";
import { hostOf } from "../roster.ts";
import type { Request, Work } from "./body.ts";
import { type Draft, type Entry, type Journal, UNDO } from "./journal.ts";
import { storeValue, Stuck } from "./stored.ts";
import { verdict } from "./verdict.ts";

/** Rolls a transaction back when the journal has entries that were not taken into account. */
const BEHIND = { tag: "typelang/Behind" };

/**
 * Yields the entry to append. A transaction that commits has appended its own, and one that finds
 * the journal ahead of it has done nothing. `repeat` says that an earlier attempt may have been made.
 * A promise that the attempt abandons keeps `ticket` until it settles.
 */
export function attempt(
  journal: Journal,
  request: Request<Work>,
  repeat: boolean,
  ticket?: Ticket,
): Program<Draft | undefined> {
  return gen(function* () {
    const { id, name, kind, policy: { timeoutMs }, work } = request;
    const number = journal.of(id).retries.length + 1;
    const context = { key: `${journal.run}:${id.replace(UNDO, "")}`, attempt: number };
    const began = yield* clock;
    const done = (value: unknown, now: number): Draft => ({
      kind: "done",
      step: id,
      data: value === undefined ? undefined : storeValue(name, value),
      ms: now - began,
      ...request.undo && { owes: true },
    });
    const worked = control(() => runnable(work(context)));

    let refusal: Stuck | undefined;
    const refuse = (operation: string, made: boolean) => {
      refusal ??= outsideWrite(name, operation, made);
      if (!made) throw refusal;
    };
    const save = (value: unknown) => {
      if (refusal !== undefined) throw refusal;
      if (isErr(value)) return value;
      const written = chain(clock, (now: number) => journal.write(done(value, now)));
      return chain(written, (entry?: Entry) => entry ?? fail(BEHIND));
    };
    // A refusal speaks only for the last write. Any before it has gone through.
    let [hasWritten, wroteAgain] = [false, false];
    const count = (_: string, made: boolean) => {
      wroteAgain ||= hasWritten;
      hasWritten ||= made;
    };
    const whole = kind === "step"
      ? request.undo ? watched(worked, count) : worked
      : transaction(chain(watched(worked, refuse), save), {});
    const timeout = () => fail({ tag: "Timeout", ms: timeoutMs });
    const timed = limited(withOwnHandlers(whole, ticket), Async.sleep(timeoutMs), timeout);

    let unit!: Unit;
    const exit = yield* exitOfProgram(asUnit((own) => {
      unit = own;
      return timed;
    }));
    if (refusal !== undefined) throw refusal;
    const now = yield* clock;
    if (exit.tag === "Success" && !isErr(exit.value)) {
      return kind === "step" ? done(exit.value, now) : void journal.add(exit.value as Entry);
    }
    const { error } = exit.tag === "Success" ? exit.value as { error: unknown } : exit;
    if (error === BEHIND) return void (yield* journal.catchUp());
    if (error instanceof Stuck) throw error;
    const unknown = repeat || unit.uncertain || unit.changed === "saved" || wroteAgain;
    return yield* verdict(journal, request, { how: exit.tag, error, number, unknown, began, now });
  }) as Program<Draft | undefined>;
}

function watched(program: unknown, onWrite: Unit["onWrite"]): unknown {
  return asUnit((unit) => {
    unit.onWrite = onWrite;
    return program;
  });
}

function outsideWrite(name: string, operation: string, made: boolean): Stuck {
  const what = made ? `it has performed ${operation}` : `it would perform ${operation}`;
  return new Stuck(
    `Cannot run the transaction "${name}": ${what}, which a rollback does not take back. ` +
      "Move that to run.step, or declare the operation's kind if it is no such write",
  );
}

/** As for a job's attempt, the app's handlers are set up for it and released before it counts. */
function withOwnHandlers(program: unknown, ticket: Ticket | undefined): unknown {
  return control((fiber) => {
    // Not the job's own, with which an abandoned promise would keep the run from waking.
    fiber.holding = ticket;
    const install = control(() => hostOf(fiber).install(fiber));
    return Resource.scoped(chain(install, () => program));
  });
}

function exitOfProgram(
  program: unknown,
): Program<{ tag: "Success"; value: unknown } | { tag: "Failure" | "Defect"; error: unknown }> {
  return chain(program, {
    resume: exitOf,
    unwind: (halted, fiber) => fiber.isCancelled ? halted : halted.a,
  });
}
