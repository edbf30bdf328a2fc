/** A run as a list of its operations, ready to be drawn. */
import { control, exitOf, isHalt, Scope, start } from "../../../runtime/kernel.ts";
import type { Exception, Exit, Program } from "../../../runtime/mod.ts";
import { type Errors, withoutSecrets } from "../../../runtime/support.ts";
import { Encoder } from "../format/encode.ts";
import { shorten } from "../../../schema/preview.ts";
import { MAX_LENGTH, print, printArguments } from "../format/print.ts";
import type { Outcome, TapedStep } from "../format/steps.ts";
import { outcomeOf, Tape } from "./tape.ts";

/** One operation or `Exception.fail` of a run. Its values are printed as they were then, up to 2,000 characters. */
export interface TimelineStep {
  /** The capability, such as `Console`. */
  readonly capability: string;
  /** The operation, such as `log`. A handler's own work is `(setup)`, `(finish)` or `(cleanup)`. */
  readonly operation: string;
  /** The arguments, with commas between them. */
  readonly args: string;
  /** The answer or the error. It is empty when there was neither. */
  readonly answer: string;
  /** How it ended. */
  readonly outcome: Outcome;
  /** When it was asked for, by the run's clock, from the start of the run. */
  readonly startMs: number;
  /** When it ended. */
  readonly endMs: number;
  /** The index of its branch. */
  readonly branch: number;
  /** The index of the step whose handler performed this one. */
  readonly parent: number | undefined;
  /** The `State` after it, if the run has had one. */
  readonly state: string | undefined;
}

/** One thread of a run: the program itself, or a branch of `par` or of a timeout. */
export interface TimelineBranch {
  /** The index of the branch that forked it. */
  readonly parent: number | undefined;
  /** How it ended. The losers of a race are `"cancelled"`. */
  readonly outcome: Outcome;
  /** When it was forked. */
  readonly startMs: number;
  /** When it ended, its cleanup included. */
  readonly endMs: number;
}

/** What a program did, and how it ended. */
export interface Timeline<A = unknown, E = unknown> {
  /** Its value, its typed error or its defect. */
  readonly exit: Exclude<Exit<A, E>, { readonly tag: "Cancelled" }>;
  /** How long it took by its own clock, which may be a virtual one. */
  readonly durationMs: number;
  /** Its operations, in the order that they began. */
  readonly steps: readonly TimelineStep[];
  /** Its branches, in the order that they were forked. The first is the program itself. */
  readonly branches: readonly TimelineBranch[];
  /** Whether later steps were left out, because the earlier ones came to 1 MiB. */
  readonly truncated: boolean;
}

export const DEFAULT_MAX_BYTES = 2 ** 20;

/**
 * Runs a program in a scope of its own, and yields what it did. A failure or a defect becomes the
 * timeline's `exit`; cancellation from outside goes on as ever. Secret settings are taken out
 * of its printed values, as they are out of logs.
 *
 * ```ts
 * import { Async, par, stack } from "@typelang/core";
 * import { timeline } from "@typelang/core/replay";
 *
 * const race = par.race([Async.sleep(20), Async.sleep(50)]);
 * const { steps } = await stack(Async.virtual()).run(timeline(race));
 * steps.map((step) => `${step.args}: ${step.outcome}`); // ["20: succeeded", "50: cancelled"]
 * ```
 */
export function timeline<A, R>(
  program: Program<A, R> | (() => Program<A, R>),
): Program<Timeline<A, Errors<R>>, Exclude<R, Exception>> {
  return control((fiber) => {
    const { observer } = fiber;
    const encoder = new Encoder(DEFAULT_MAX_BYTES);
    const tape = new Tape(fiber, encoder);
    fiber.onEnd((outcome) => {
      fiber.observer = observer;
      encoder.abandon();
      if (isHalt(outcome) && outcome.a.tag !== "Defect" && !fiber.catches(outcome)) {
        return outcome;
      }
      const durationMs = tape.now(fiber);
      Object.assign(tape.branches[0], { outcome: outcomeOf(outcome), endMs: durationMs });
      return {
        exit: exitOf(outcome),
        durationMs,
        steps: printSteps(tape.steps),
        branches: tape.branches.map(({ parent, outcome, startMs, endMs }) => (
          { parent, outcome, startMs, endMs }
        )),
        truncated: tape.truncated,
      };
    });
    fiber.stack.push(new Scope(fiber));
    return start(program);
  });
}

/** Secrets go first, since one that has been cut short would not be found. */
const shown = (printed: string) => shorten(withoutSecrets(printed), MAX_LENGTH);

function printSteps(steps: readonly TapedStep[]): TimelineStep[] {
  let state: string | undefined;
  return steps.map((step) => {
    const { capability, operation, outcome, startMs, endMs, branch, parent } = step;
    if (step.state !== undefined) state = shown(print(step.state, Infinity));
    const args = shown(printArguments(step, Infinity));
    const answer = step.answer === undefined ? "" : shown(print(step.answer, Infinity));
    return { capability, operation, args, answer, outcome, startMs, endMs, branch, parent, state };
  });
}
