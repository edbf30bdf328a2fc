/** The errors that a simulation rejects with. */
import type { Verdict } from "./cast.ts";
import { MOST_STEPS, type Outcome } from "./run.ts";
import type { Difference } from "./search.ts";
import { type SimulationStep, tell } from "./story.ts";

/**
 * A schedule in which the app went wrong. Its message tells the story, and its `cause` is what the
 * check, a user or the app threw, if anything did.
 *
 * ```ts
 * import { createApp } from "@typelang/core/server";
 * import { simulate, SimulationError } from "@typelang/core/testing";
 *
 * const error = await simulate({
 *   world: () => ({ app: createApp({ routes: [] }) }),
 *   users: [(browser) => browser.get("/")],
 *   check: (_, [response]) => response.ok,
 * }).catch((error) => error);
 * if (error instanceof SimulationError) error.steps.map(({ what }) => what); // GET /, gets 404
 * ```
 */
export class SimulationError extends Error {
  /** The name of the class. */
  override name = "SimulationError";

  /** @internal */
  constructor(
    message: string,
    /** The lines of the story. */
    readonly steps: readonly SimulationStep[],
    /** Pass it to `simulate` as `schedule` to run only this one. */
    readonly schedule: string,
    /** How many schedules were tried, up to the first that failed. */
    readonly runs: number,
    options?: ErrorOptions,
  ) {
    super(message, options);
    // An uncaught error is printed with its fields, which would tell the story twice.
    for (const key of ["name", "steps", "schedule", "runs"]) {
      Object.defineProperty(this, key, { enumerable: false });
    }
  }
}

const HEADLINES: Readonly<Record<Verdict["kind"], string>> = {
  check: "The check failed",
  user: "A user's own code threw",
  defect: "The app had a defect",
  unrun: "The app made a program and never ran it",
  deadlock: "There was a deadlock",
  unreleased: "A resource was never released (its cleanup is in a deadlock)",
  endless: `The run had not ended after ${MOST_STEPS} steps (a livelock)`,
};

function reasonOf({ verdict, stuck }: Outcome): string {
  const { kind, error } = verdict!;
  if (kind === "deadlock" || kind === "unreleased" || kind === "endless") {
    return `Still waiting: ${stuck.join(", ") || "a user or the check, on a promise of its own"}`;
  }
  return error instanceof Error ? error.message.trimEnd() : Deno.inspect(error);
}

export function failure(outcome: Outcome, schedule: string, runs: number): SimulationError {
  const { kind, error } = outcome.verdict!;
  const steps = outcome.notes.map((note) => note.toStep());
  const story = tell(outcome.notes);
  const message = `${HEADLINES[kind]} in this schedule:\n\n${story}\n\n${reasonOf(outcome)}` +
    `\n\nTo run it again, pass schedule: "${schedule}"`;
  return new SimulationError(message, steps, schedule, runs, error ? { cause: error } : undefined);
}

const SHARED_STORE = "A copy made by app.with shares the app's store, so pass it Store.memory().";

export function notDeterministic(outcome: Outcome, { before, now, cause }: Difference): Error {
  const story = tell(outcome.notes);
  const answers = cause?.map(({ answer }) => answer ?? "nothing").join(" and then ");
  return new Error(
    `Cannot simulate: the world is not deterministic. Two runs took these steps:\n\n${story}\n\n` +
      `Next came ${before} in one, and ${now} in the other. ` +
      (cause ? `${cause[1].what} answered ${answers}. ` : "") +
      "Make all state inside world(), and take time and chance from Async and Random." +
      (cause?.[1].what.startsWith("Store.") ? ` ${SHARED_STORE}` : ""),
    outcome.verdict?.error ? { cause: outcome.verdict.error } : undefined,
  );
}
