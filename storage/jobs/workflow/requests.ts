/** What others ask of a run. Each goes into its journal, in one commit with the job that wakes it. */
import { chain, control } from "../../../runtime/kernel.ts";
import { gen, type Program } from "../../../runtime/mod.ts";
import type { Definition } from "../definition.ts";
import { enqueue } from "../job.ts";
import { rosterOf } from "../roster.ts";
import { ask, type Draft, Journal } from "./journal.ts";
import { begin, plans } from "./plan.ts";
import { changeState, getRun } from "./state.ts";
import { Stuck } from "./stored.ts";
import { type RunRow, together } from "./tables.ts";

/** The name of the job that wakes a workflow's runs is this, and then the workflow's. */
export const JOB = "workflow.";

/** The job that wakes the runs of the workflow `name`. */
export function jobOf(name: string): Program<Definition> {
  return control((fiber) => {
    const job = rosterOf(fiber)?.jobs.get(JOB + name);
    if (job !== undefined) return job;
    throw new Error(
      `Cannot use the workflow "${name}": it would never run, so list it in the app's jobs`,
    );
  });
}

/** Has a run woken after `delayMs`, unless it is due to wake sooner. */
export function wake(name: string, id: string, delayMs = 0): Program<unknown> {
  const options = { key: id, delayMs, sooner: true };
  return chain(jobOf(name), (job: Definition) => enqueue(job, id, options));
}

/** Yields whether the run will hear of it. With a `name`, a run of another workflow is not found. */
export function tell(id: string, draft: Draft, name?: string): Program<boolean> {
  return together(function* () {
    const run = yield* getRun(id, name);
    if (draft.kind === "resume" && run.state !== "stuck") return false;
    const mayBeOver = draft.kind === "cancel" && run.state === "running";
    if (!(yield* ask(id, draft, mayBeOver ? hasEnded(run) : undefined))) return false;
    if (run.state === "stuck") yield* changeState(id, run.name, { tag: "Running" });
    yield* wake(run.name, id);
    return true;
  });
}

/**
 * Whether the journal takes the body to its own end, though no worker has said so yet. To cancel
 * then would undo the earlier steps under a last one that stands.
 */
function hasEnded(run: RunRow): Program<boolean> {
  const replayed = gen(function* () {
    const journal = new Journal(run.id, run.name);
    yield* journal.read();
    const replay = yield* begin(plans.get(yield* jobOf(run.name))!, run, journal);
    yield* replay.advance(true);
    return replay.body.exit?.tag === "Success" && journal.stop?.kind !== "cancel";
  });
  return chain(replayed, {
    resume: (ended) => ended,
    unwind: (halted) => Object(halted.a).error instanceof Stuck ? false : halted,
  });
}
