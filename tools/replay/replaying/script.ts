/** A recording's steps, arranged for a replay to look up and use up. */
import type { Encoded } from "../format/encoded.ts";
import type { WholeRecording } from "../format/stored.ts";
import { comparison } from "./same.ts";
import type { TapedStep } from "../format/steps.ts";

/** What a program asks for. */
export type Call = Pick<TapedStep, "capability" | "operation" | "args" | "pure" | "aside">;

/** Whether code may add or drop it. That a corrected route logs another status is no divergence. */
export const isFree = ({ pure, aside }: Call): boolean => pure === true || aside === true;

export const sameName = (a: Call, b: Call): boolean =>
  a.capability === b.capability && a.operation === b.operation;

/** One recorded branch. */
export interface Part {
  readonly outcome: TapedStep["outcome"];
  /** The turns that it has yet to take between its steps, latest first. */
  readonly turns: number[];
  readonly ended?: number;
  /** Its steps, but for those inside a handler that a replay does not run. */
  readonly steps: TapedStep[];
  readonly forks: Part[];
  /** The first of `steps` that has not been used or passed over. */
  next: number;
  forked: number;
  claimed: boolean;
}

export function emptyPart(): Part {
  return {
    outcome: "succeeded",
    turns: [],
    steps: [],
    forks: [],
    next: 0,
    forked: 0,
    claimed: false,
  };
}

export class Script {
  readonly parts: readonly Part[];
  /** For a step: what its handler's program did to the caller's State, captured Console and session. */
  readonly sideEffects = new Map<TapedStep, TapedStep[]>();
  /** The steps that need their answer from the recording and have not been asked for. */
  readonly unused = new Set<TapedStep>();
  /** The work after the reply, in the order that it was started. */
  readonly later: Part[] = [];
  /** The steps that came before the recorded failure, which are all of them if there was none. */
  readonly leadUp: ReadonlySet<TapedStep>;
  /** The steps in whose place the test's handlers have answered a changed call. */
  readonly #handedOver = new Set<TapedStep>();
  readonly #same: (recorded: Encoded, asked: Encoded) => boolean;

  constructor(recording: WholeRecording) {
    const { steps, branches, redaction } = recording;
    this.#same = comparison(redaction.standIns);
    this.parts = branches.map(({ outcome, turns, ended }) => ({
      ...emptyPart(),
      outcome,
      turns: turns.toReversed(),
      ended,
    }));
    for (const [index, { parent, inner, later }] of branches.entries()) {
      if (later) this.later.push(this.parts[index]);
      else if (parent !== undefined && !inner) this.parts[parent].forks.push(this.parts[index]);
    }
    /** For each step: the outermost one around it, or itself, whose handler is not run. */
    const answered: (TapedStep | undefined)[] = [];
    for (const step of steps) {
      const around = step.parent === undefined ? undefined : answered[step.parent];
      answered.push(around ?? (step.pure ? undefined : step));
      if (step.began === undefined) continue;
      if (around === undefined) {
        this.parts[step.branch].steps.push(step);
        if (!isFree(step)) this.unused.add(step);
      } else {
        if (!this.sideEffects.has(around)) this.sideEffects.set(around, []);
        this.sideEffects.get(around)!.push(step);
      }
    }
    const before = steps.slice(0, recording.failedAt);
    this.leadUp = new Set(
      before.filter((step) => this.unused.has(step) && step.outcome !== "cancelled"),
    );
  }

  matches(step: TapedStep, call: Call): boolean {
    return sameName(step, call) && this.#same(step.args, call.args);
  }

  /** The step that `part` made next, of those that `call` may stand for or must stop at. */
  expected(part: Part, call: Call): TapedStep | undefined {
    for (let at = part.next; at < part.steps.length; at++) {
      const step = part.steps[at];
      if (isFree(step) ? isFree(call) && sameName(step, call) : this.unused.has(step)) return step;
    }
  }

  /** A step like `call` that is out of its place: later in the same branch, or else in any. */
  elsewhere(part: Part, call: Call): TapedStep | undefined {
    const fits = (step: TapedStep) => this.unused.has(step) && this.matches(step, call);
    return part.steps.find(fits) ?? this.unused.values().find(fits);
  }

  /**
   * Notes that the test's handlers answer `call`, and gives the step whose place it takes: the next
   * of its branch, if that has the same name.
   */
  handOver(part: Part, call: Call): TapedStep | undefined {
    const step = part.steps.slice(part.next).find((step) => this.#isOpen(step));
    if (step === undefined || !sameName(step, call)) return undefined;
    this.#handedOver.add(step);
    return step;
  }

  /** Whether `call` is the select of `step` with other columns, and so would have found its rows. */
  selectsAlike(step: TapedStep, call: Call): boolean {
    const withoutColumns = <C extends Pick<Call, "args">>(each: C): C => {
      const statement = Object(Object(each.args)[0]);
      if (typeof statement.text !== "string") return each;
      const text = statement.text.replace(/^\s*select\b.*?\bfrom\b/is, "");
      return { ...each, args: [{ ...statement, text }] };
    };
    return this.matches(withoutColumns(step), withoutColumns(call));
  }

  /** The first step before the recorded failure that the replay has not come to. */
  get leftOut(): TapedStep | undefined {
    return this.leadUp.values().find((step) => this.#isOpen(step));
  }

  #isOpen(step: TapedStep): boolean {
    return this.unused.has(step) && !this.#handedOver.has(step);
  }

  use(part: Part, step: TapedStep): void {
    this.unused.delete(step);
    part.next = Math.max(part.next, part.steps.indexOf(step, part.next) + 1);
  }
}
