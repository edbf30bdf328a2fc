/** What a replay has to say about where it left its recording. */
import { printArguments } from "../format/print.ts";
import type { WholeRecording } from "../format/stored.ts";
import { Redactor } from "../redaction/redactor.ts";
import type { Call } from "./script.ts";
import type { TapedStep } from "../format/steps.ts";

/** The first place where a replay could not follow its recording. */
export interface Divergence {
  /**
   * `"changed"`: the code asks for something else. `"unkept"`: the recording lacks a value that the
   * code needs. `"stalled"`: the code waits for something that is not an operation.
   */
  readonly kind: "changed" | "unkept" | "stalled";
  /** The number of the recorded step, from 1, as the timeline shows it. */
  readonly step: number | undefined;
  /** The recorded call, if there was one in this place. */
  readonly expected: string | undefined;
  /** The call that the code made, if it made one. */
  readonly actual: string | undefined;
  /** All of that in a sentence. */
  readonly message: string;
}

export function printCall({ capability, operation, args }: Call): string {
  const name = `${capability}.${operation}`;
  return operation.startsWith("(") ? name : `${name}(${printArguments(args)})`;
}

export class Findings {
  #changed: Divergence | undefined;
  #unkept: Divergence | undefined;

  constructor(private readonly recording: WholeRecording) {}

  /** A value that was not kept may do no harm, so it does not hide a later difference. */
  get divergence(): Divergence | undefined {
    const [changed, unkept] = [this.#changed, this.#unkept];
    if (changed === undefined || unkept === undefined) return changed ?? unkept;
    return { ...changed, message: `${changed.message} ${unkept.message}` };
  }

  differs(recorded: TapedStep | undefined, call: Call): void {
    if (this.#changed !== undefined) return;
    const actual = printCall(this.#redacted(call));
    const { step, expected } = this.#place(recorded);
    const cut = recorded === undefined && this.recording.truncated;
    const message = recorded !== undefined
      ? `Step ${step} was ${expected}, but the code now asks for ${actual}.`
      : `The code ${cut ? "" : "now "}asks for ${actual}, after the ${
        cut ? "recording reached its size cap" : "last recorded step of its branch"
      }.`;
    this.#changed = { kind: cut ? "unkept" : "changed", step, expected, actual, message };
  }

  unanswered(recorded: TapedStep): void {
    const { step, expected } = this.#place(recorded);
    const cut = this.recording.truncated;
    const message = `Step ${step}, ${expected}, was cancelled before it had an answer, ` +
      (cut ? "after the recording reached its size cap." : "but the code now waits for one.");
    this.#changed ??= {
      kind: cut ? "unkept" : "changed",
      step,
      expected,
      actual: expected,
      message,
    };
  }

  /** With no step, it is the request's body that is missing. */
  unkept(recorded: TapedStep | undefined, what: string): void {
    const { step, expected } = this.#place(recorded);
    const where = recorded ? `The answer to step ${step}, ${expected},` : "The request";
    const message = `${where} held ${what}, which the recording could not keep.`;
    this.#unkept ??= { kind: "unkept", step, expected, actual: expected, message };
  }

  /** For trouble that belongs to no step. */
  note(kind: Divergence["kind"], message: string): void {
    this.#changed ??= { kind, step: undefined, expected: undefined, actual: undefined, message };
  }

  #place(recorded: TapedStep | undefined): Pick<Divergence, "step" | "expected"> {
    return {
      step: recorded && this.recording.steps.indexOf(recorded) + 1,
      expected: recorded && printCall(recorded),
    };
  }

  /** Today's code may put a real key in its arguments. */
  #redacted(call: Call): Call {
    const { added, kept, standIns } = this.recording.redaction;
    const redactor = new Redactor(added, kept);
    for (const standIn of standIns) redactor.secrets.standIns.add(standIn);
    return { ...call, args: redactor.twice(() => redactor.value(call.args)) };
  }
}
