/** What others ask of a run. Each goes into its journal, in one commit with the job that wakes it. */
import { control } from "../../../runtime/kernel.ts";
import type { Program } from "../../../runtime/mod.ts";
import { enqueue } from "../job.ts";
import { rosterOf } from "../roster.ts";
import { ask, type Draft } from "./journal.ts";
import { changeState, getRun } from "./state.ts";
import { together } from "./tables.ts";

/** The name of the job that wakes a workflow's runs is this, and then the workflow's. */
export const JOB = "workflow.";

/** Has a run woken after `delayMs`, unless it is due to wake sooner. A new one has no wake yet. */
export function wake(name: string, id: string, delayMs = 0, isNew = false): Program<unknown> {
  return control((fiber) => {
    const job = rosterOf(fiber)?.jobs.get(JOB + name);
    if (job !== undefined) return enqueue(job, id, { key: id, delayMs, sooner: !isNew });
    throw new Error(
      `Cannot use the workflow "${name}": it would never run, so list it in the app's jobs`,
    );
  });
}

/** Yields whether the run will hear of it. With a `name`, a run of another workflow is not found. */
export function tell(id: string, draft: Draft, name?: string): Program<boolean> {
  return together(function* () {
    const run = yield* getRun(id, name);
    if (draft.kind === "resume" && run.state !== "stuck") return false;
    if (!(yield* ask(id, draft))) return false;
    if (run.state === "stuck") yield* changeState(id, run.name, { tag: "Running" });
    yield* wake(run.name, id);
    return true;
  });
}
