/** The job that wakes a run: it runs the body from the top, and then the undos, as far as they go. */
import { chain, control, type Halt, runnable } from "../../../runtime/kernel.ts";
import { type Exit, gen, type Program } from "../../../runtime/mod.ts";
import { isErr } from "../../../runtime/support.ts";
import type { Claim, HostTask } from "../host.ts";
import { clock } from "../queries.ts";
import { hostOf } from "../roster.ts";
import { ALONE } from "../recovery.ts";
import { wake } from "./requests.ts";
import type { Request, Work } from "./body.ts";
import { drive, type Waking } from "./driver.ts";
import { Journal, stepName, TakenOver, UNDO } from "./journal.ts";
import { begin, type Plan } from "./plan.ts";
import { Replay } from "./replay.ts";
import { changeState } from "./state.ts";
import { restore, storableError, storeValue, Stuck, summary } from "./stored.ts";
import { findRun, type RunRow } from "./tables.ts";
import type { RunState } from "./types.ts";
import { findUndos } from "./undos.ts";
import { runName } from "./verdict.ts";

/** A run that is cut off this often in a row is taken to be the cause. */
const MOST_INTERRUPTIONS = 25;

const ownClaim: Program<Claim> = control(({ scheduler }) => Object(scheduler.host).job);

export function execute(plan: Plan, id: string): Program<unknown> {
  return gen(function* () {
    const row = yield* findRun(id);
    if (row?.state === "stuck") yield* changeState(id, plan.name, { tag: "Running" });
    else if (row?.state !== "running") return;
    const journal = new Journal(id, plan.name);
    yield* journal.read();
    const { attempt, early = false, crashes = 0 } = yield* ownClaim;
    const proceeding = gen(function* () {
      if (attempt > MOST_INTERRUPTIONS) {
        throw new Stuck(`Cannot go on: the run was cut off ${MOST_INTERRUPTIONS} times in a row`);
      }
      const due = yield* proceed(plan, row, journal, { early, crashed: crashes > ALONE });
      if (due === undefined) yield* plan.tidy;
      else if (due < Infinity) yield* wake(plan.name, id, due - (yield* clock));
    });
    const again = (halted: Halt) =>
      errorOf(halted) instanceof TakenOver ? wake(plan.name, id) : halted;
    const stick = (halted: Halt) => {
      const error = errorOf(halted);
      return error instanceof Stuck ? leaveStuck(plan, journal, error) : halted;
    };
    const resume = () => undefined;
    yield* chain(chain(proceeding, { resume, unwind: stick }), { resume, unwind: again });
  });
}

const errorOf = ({ a: exit }: Halt): unknown => exit.tag === "Defect" && exit.error;

/** Yields when to wake the run again, or undefined if it has ended. */
function* proceed(
  plan: Plan,
  row: RunRow,
  journal: Journal,
  waking: Waking,
): Generator<Program<unknown>, number | undefined> {
  const { name } = plan;
  const replay = yield* begin(plan, row, journal);
  const { body } = replay;
  if (journal.ending !== undefined) yield* replay.advance(true);
  else {
    const due = yield* drive(replay, waking);
    if (due === Infinity && body.isCancelled) {
      throw new Stuck("Cannot cancel the run: a finalizer waits for a signal, with no timeoutMs");
    }
    if (due !== undefined) return due;
    yield* journal.append(() => {
      const outcome = outcomeOf(body.exit!, journal);
      const unused = outcome.tag === "Done" && { unused: replay.unused() };
      return { kind: "ending", data: storeValue(name, outcome), ...unused };
    });
  }
  const { unused, data } = journal.ending!;
  const isOpen = (id: string) => !journal.of(UNDO + id).answer;
  const owed = (unused ?? replay.owed()).filter(isOpen);
  const found = new Map(body.asked) as Map<string, Request<Work>>;
  if (owed.length > 0) {
    yield* findUndos(plan, row, journal, owed, found);
    const undoing = new Replay(journal, {}, false);
    undoing.body.start(function* () {
      for (const id of owed) {
        const step = found.get(id);
        if (step?.undo) yield* undoing.body.ask(step.name, undoOf(step, journal), UNDO + id);
      }
    });
    const due = yield* drive(undoing, waking);
    if (due !== undefined) return due;
  }
  const missing = owed.filter((id) => !found.has(id));
  if (missing.length > 0) {
    throw new Stuck(
      `Cannot undo ${stepsNamed(missing)}: the body does not get to it. All else is undone. ` +
        "Have the body reach it and retry the run, or undo it by hand and discard the run",
    );
  }
  const isKept = (id: string) => owed.includes(id) ? !found.get(id)!.undo : !found.has(id);
  const kept = replay.owed().filter((id) => isOpen(id) && isKept(id));
  if (kept.length > 0) {
    const message = `The work of ${stepsNamed(kept)} stands: ` +
      "since a deploy, the body does not ask for it or has no undo for it";
    yield* control((fiber) => hostOf(fiber).warn(fiber, message, { workflow: name, run: row.id }));
  }
  yield* changeState(row.id, name, restore(data) as RunState);
}

function stepsNamed(ids: readonly string[]): string {
  const names = [...new Set(ids.map(stepName))];
  const more = names.length > 10 ? ` and ${names.length - 10} more` : "";
  return names.slice(0, 10).map((name) => `the step "${name}"`).join(" and ") + more;
}

/** A body that throws has no outcome. Once a cancellation is stored, the run cannot succeed. */
function outcomeOf(exit: Exit, journal: Journal): RunState {
  if (exit.tag === "Failure") return { tag: "Failed", error: storableError(exit.error) };
  if (exit.tag === "Cancelled" || journal.stop !== undefined) return { tag: "Cancelled" };
  if (exit.tag === "Success") return { tag: "Done", value: exit.value };
  throw new Stuck(summary(exit.error), { cause: exit.error });
}

function undoOf({ id, kind, policy, undo }: Request<Work>, journal: Journal): Work {
  const { answer } = journal.of(id);
  const value = () => answer?.kind === "done" ? restore(answer.data) : undefined;
  // Nothing reads an undo's value, so it need not be one that can be stored.
  const work: Work["work"] = (context) =>
    chain(runnable(undo!(value(), context)), (result) => isErr(result) ? result : undefined);
  return { kind, policy, work };
}

function leaveStuck({ name }: Plan, journal: Journal, error: Stuck): Program<unknown> {
  return gen(function* () {
    const { message, cause } = error;
    // They may come from the very code that is at fault.
    journal.notes = undefined;
    yield* journal.append({ kind: "stuck", message });
    yield* changeState(journal.run, name, { tag: "Stuck", reason: message });
    const stuck = new Error(`The run ${journal.run} of "${name}" is stuck: ${message}`, { cause });
    yield* control(({ scheduler }) =>
      (scheduler.host as HostTask).report(stuck, runName(name, journal.run))
    );
  });
}
