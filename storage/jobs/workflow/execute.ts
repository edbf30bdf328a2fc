/** The job that wakes a run: it runs the body from the top, and then the undos, as far as they go. */
import { chain, control, type Halt, isErr, runnable } from "../../../runtime/kernel.ts";
import { type Exit, gen, type Program } from "../../../runtime/mod.ts";
import type { StandardSchema } from "../../../schema/text/standard.ts";
import { unpack } from "../../store/payload.ts";
import type { Claim } from "../host.ts";
import { wake } from "./requests.ts";
import type { Request, Work } from "./body.ts";
import { drive, type Waking } from "./driver.ts";
import { Journal, stepName, TakenOver, UNDO } from "./journal.ts";
import { Replay } from "./replay.ts";
import { runOf } from "./run.ts";
import { changeState } from "./state.ts";
import { restore, storableError, storeValue, Stuck, summary } from "./stored.ts";
import { clock, findRun, type RunRow } from "./tables.ts";
import type { RunState } from "./types.ts";

export interface Plan {
  readonly name: string;
  readonly input: StandardSchema | undefined;
  readonly signals: Readonly<Record<string, StandardSchema>>;
  readonly body: (input: never, run: never) => unknown;
  /** What follows the end of a run. */
  readonly tidy: Program<unknown>;
}

/** A run that is cut off this often in a row is taken to be the cause. */
const MOST_INTERRUPTIONS = 25;

const ownClaim: Program<Claim> = control(({ scheduler }) => Object(scheduler.host).job);

export function execute(plan: Plan, id: string): Program<unknown> {
  return gen(function* () {
    const row = yield* findRun(id);
    if (row?.state === "stuck") yield* changeState(id, plan.name, { tag: "Running" });
    else if (row?.state !== "running") return;
    const journal = new Journal(id);
    yield* journal.read();
    const { attempt, early = false } = yield* ownClaim;
    const proceeding = gen(function* () {
      if (attempt > MOST_INTERRUPTIONS) {
        throw new Stuck(`Cannot go on: the run was cut off ${MOST_INTERRUPTIONS} times in a row`);
      }
      const due = yield* proceed(plan, row, journal, { early });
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
  const { name, input: schema, signals } = plan;
  const input = schema === undefined
    ? { value: undefined }
    : yield* unpack(name, schema, row.input);
  if (input.problem !== undefined) throw new Stuck(`Cannot read the input: ${input.problem}`);

  const replay = new Replay(journal, signals, true);
  const { body } = replay;
  body.start(() => plan.body(input.value as never, runOf(row.id, body, signals) as never));
  const due = yield* drive(replay, waking);
  if (due !== undefined) return due;

  if (journal.ending === undefined) {
    const outcome = outcomeOf(body.exit!, journal);
    const unused = outcome.tag === "Done" && { unused: replay.unused() };
    yield* journal.append({ kind: "ending", data: storeValue(name, outcome), ...unused });
  }
  const owed = replay.owed();
  if (owed.length > 0) {
    const undoing = new Replay(journal, {}, false);
    undoing.body.start(function* () {
      for (const id of owed) {
        const step = body.asked.get(id) as Request<Work> | undefined;
        if (step?.undo !== undefined) {
          yield* undoing.body.ask(step.name, undoOf(step, journal), UNDO + id);
        }
      }
    });
    const due = yield* drive(undoing, waking);
    if (due !== undefined) return due;
  }
  const missed = owed.find((id) => !body.asked.has(id) && !journal.of(UNDO + id).answer);
  if (missed !== undefined) {
    throw new Stuck(`Cannot undo the step "${stepName(missed)}": the body no longer gets to it`);
  }
  yield* changeState(row.id, name, restore(journal.ending!.data) as RunState);
}

/** A body that throws has no outcome, unless the run is cancelled. */
function outcomeOf(exit: Exit, journal: Journal): RunState {
  if (exit.tag === "Success") return { tag: "Done", value: exit.value };
  if (exit.tag === "Failure") return { tag: "Failed", error: storableError(exit.error) };
  if (exit.tag === "Cancelled" || journal.stop !== undefined) return { tag: "Cancelled" };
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
    yield* journal.append({ kind: "stuck", message });
    yield* changeState(journal.run, name, { tag: "Stuck", reason: message });
    const stuck = new Error(`The run ${journal.run} of "${name}" is stuck: ${message}`, { cause });
    yield* control((fiber) => fiber.scheduler.host.report(stuck));
  });
}
