/** One attempt at a step, and what the journal is to say of it. */
import {
  asUnit,
  chain,
  control,
  exitOf,
  fail,
  type Fiber,
  isErr,
  limited,
  runnable,
  scoped,
  Unhandled,
  type Unit,
} from "../../../runtime/kernel.ts";
import { Async, type Exit, gen, type Program } from "../../../runtime/mod.ts";
import { transaction } from "../../sql/transaction.ts";
import { appOf, type JobHost } from "../host.ts";
import { HOUR_MS } from "../job.ts";
import { rosterOf } from "../roster.ts";
import type { Request, Work } from "./body.ts";
import { type Draft, type Entry, type Journal, UNDO } from "./journal.ts";
import { storableError, storeValue, Stuck, summary } from "./stored.ts";
import { clock } from "./tables.ts";

const OUTAGES = new Set<unknown>(
  ["Timeout", "SqlUnavailable", "TransactionConflict", "StoreUnavailable", "HttpNetwork"],
);
/** The other side has answered, in a way that could not be read. */
const UNREAD = new Set<unknown>(["HttpDecode", "HttpTooLarge"]);

function isOutage(error: unknown): boolean {
  const { tag, status, uncertain } = Object(error);
  if (tag === "HttpStatus") return status >= 500 || status === 408 || status === 429;
  return OUTAGES.has(tag) || uncertain === true;
}

const hostOf = (fiber: Fiber): JobHost => rosterOf(fiber)!.hostOf(appOf(fiber)!);

/** Rolls a transaction back when the journal has entries that were not taken into account. */
const BEHIND = { tag: "typelang/Behind" };

/**
 * Yields the entry to append. A transaction that commits has appended its own, and one that finds
 * the journal ahead of it has done nothing. `repeat` says that an earlier attempt may have been made.
 */
export function attempt(
  journal: Journal,
  request: Request<Work>,
  repeat: boolean,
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
    const withEntry = chain(worked, (value) => {
      if (isErr(value)) return value;
      const written = chain(clock, (now: number) => journal.write(done(value, now)));
      return chain(written, (entry?: Entry) => entry ?? fail(BEHIND));
    });
    const whole = withOwnHandlers(kind === "step" ? worked : transaction(withEntry, {}));
    const timed = limited(
      whole,
      Async.sleep(timeoutMs),
      () => fail({ tag: "Timeout", ms: timeoutMs }),
    );

    let unit!: Unit;
    const exit = yield* exitOfProgram(asUnit((own) => (unit = own, timed)));
    const now = yield* clock;
    if (exit.tag === "Success" && !isErr(exit.value)) {
      return kind === "step" ? done(exit.value, now) : void journal.add(exit.value as Entry);
    }
    const { error } = exit.tag === "Success" ? exit.value as { error: unknown } : exit;
    if (error === BEHIND) return void (yield* journal.catchUp());
    if (error instanceof Stuck) throw error;
    if (error instanceof Unhandled) {
      error.message = error.message.replace(": it has", ` in the step "${name}": it has`);
    }

    const defect = exit.tag === "Defect";
    const passing = defect || isOutage(error) || id.startsWith(UNDO);
    const entry = { step: id, ms: now - began, message: summary(error) };
    if (passing) yield* tell(journal, request, number, entry.message, defect && error);
    // An undo that has used up its attempts leaves the run stuck when the next one is due.
    if (passing && (number < request.policy.attempts || id.startsWith(UNDO))) {
      return { ...entry, kind: "retry", until: now + delayAfter(number, request, error) };
    }
    const unknown = repeat || passing || unit.uncertain || UNREAD.has(Object(error).tag);
    const answer = defect ? { tag: "StepFailed", step: name, message: entry.message } : error;
    return {
      ...entry,
      kind: "failed",
      data: storeValue(name, storableError(answer)),
      ...exit.tag === "Success" && { returned: true },
      ...kind === "step" && request.undo && unknown && { owes: true },
    };
  }) as Program<Draft | undefined>;
}

/** As for a job's attempt, the app's handlers are set up for it and released before it counts. */
function withOwnHandlers(program: unknown): unknown {
  return control((fiber) => {
    // A promise that it abandons would otherwise keep the run from waking.
    fiber.holding = undefined;
    const install = control(() => hostOf(fiber).install(fiber));
    return scoped(fiber, chain(install, () => program));
  });
}

function exitOfProgram(program: unknown): Program<Exclude<Exit, { tag: "Cancelled" }>> {
  return chain(program, {
    resume: exitOf,
    unwind: (halted, fiber) => fiber.isCancelled ? halted : halted.a,
  });
}

function delayAfter(number: number, { policy }: Work, error: unknown): number {
  if (number >= policy.attempts) return 0;
  const doubled = policy.retryDelayMs * 2 ** Math.min(number - 1, 32);
  return Math.ceil(Math.min(Math.max(doubled, Object(error).retryAfterMs || 0), HOUR_MS));
}

/** A defect is reported whole. An outage is a warning. */
function tell(
  { run }: Journal,
  { id, name }: Request,
  attempt: number,
  message: string,
  defect: unknown,
): Program<void> {
  return control((fiber) => {
    if (defect) return fiber.scheduler.host.report(defect);
    const what = `Cannot ${id.startsWith(UNDO) ? "undo" : "finish"} the step "${name}": ${message}`;
    hostOf(fiber).warn(fiber, what, { run, attempt });
  });
}
