/** What a replay has to say about where it left its recording. */
import { Config } from "../../../schema/text/config.ts";
import { type Encoded, isTagged } from "../format/encoded.ts";
import { printArguments } from "../format/print.ts";
import { endedIn, hasFailed, type WholeRecording } from "../format/stored.ts";
import { Names } from "../redaction/names.ts";
import { Redactor } from "../redaction/redactor.ts";
import { Reads } from "./reads.ts";
import type { Call } from "./script.ts";
import type { TapedStep } from "../format/steps.ts";

/** The first place where a replay could not follow its recording. */
export interface Divergence {
  /**
   * `"changed"`: the code asks for something else. `"unkept"`: the recording lacks a value that the
   * code needs, or that may be why the response differs. `"stalled"`: the code waits for something that is not an operation.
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

export function printCall(call: Call): string {
  const { capability, operation } = call;
  const name = `${capability}.${operation}`;
  return operation.startsWith("(") ? name : `${name}(${printArguments(call)})`;
}

/** What to do so that a test's handler answers `call`. */
export function supply({ capability }: Call): string {
  const handler = capability === "Async"
    ? "Async.live(), which really calls the function,"
    : `a handler for ${capability}`;
  return `Add ${handler} to the test's handlers.`;
}

const MAX_NAMED = 8;
const NOWHERE = { step: undefined, expected: undefined, actual: undefined };

export class Findings {
  #changed: Divergence | undefined;
  #unkept: Divergence | undefined;

  /** What the code was given that is not as it was, in words. */
  readonly #lacking = new Set<string>();
  #skippedFunction = false;
  readonly reads: Reads;
  /** The first call that nothing could answer. */
  stoppedAt: string | undefined;
  /** What the test must supply before the replay can tell anything, as a sentence. */
  wanted: string | undefined;
  /** The calls that the test's handlers answered, from their own data. */
  readonly ownAnswers: string[] = [];
  /** The first of those that found nothing, which may have turned the request away from its fault. */
  foundNothing: string | undefined;
  /** The step that gave the recorded error, if the recording has given that error again. */
  repeated: { readonly step: TapedStep; readonly error: unknown } | undefined;

  constructor(private readonly recording: WholeRecording) {
    this.reads = new Reads(recording.redaction.standIns);
    for (const what of recording.request.lacks ?? []) this.#lacking.add(`${what} in the request`);
  }

  get changed(): boolean {
    return this.#changed !== undefined;
  }

  /** A value that was not kept may do no harm, so it does not hide a later difference. */
  get divergence(): Divergence | undefined {
    const [changed, unkept] = [this.#changed, this.#unkept];
    if (changed === undefined) return unkept;
    const more = unkept?.message ?? (changed.kind === "changed" ? this.#without() : "");
    return { ...changed, message: `${changed.message} ${more}`.trim() };
  }

  answered(step: TapedStep, answer: unknown): void {
    if (endedIn(step, this.recording)) this.repeated = { step, error: answer };
    for (const what of step.lacks ?? []) this.lacks(step, what);
    if (step.capability === "Async") this.#skippedFunction ||= hasFunction(step.args);
    // `Config.read` wraps its schema in a function.
    else if (step.capability !== Config.spec.capability && hasFunction(step.args)) {
      this.lacks(step, "the calls of a callback");
    }
  }

  lacks(step: TapedStep, what: string): void {
    if (this.#lacking.size > MAX_NAMED) return;
    this.#lacking.add(`${what} in step ${this.#place(step).step}`);
  }

  /**
   * The steps matched, yet the replay ended otherwise, as `how` says. Either the code has changed or
   * the recording falls short. The second is assumed if it can be, unless a failure has gone.
   */
  endedOtherwise(how: string, failsNow: boolean, refusal: string): string {
    const { recording } = this;
    const without = this.#without();
    const message = `The steps match, but ${how}. ${without}`.trim();
    // A stand-in that a schema refuses must not pass for a correction.
    const refused = recording.request.lacks?.some((what) => refusal.includes(what.split('"')[1]));
    const corrected = hasFailed(recording) && !failsNow && !refused;
    if (without !== "" && !corrected && !recording.hidesWhatItLacks) {
      const advice = "Unless you changed the code, that is why.";
      this.#unkept ??= { ...NOWHERE, kind: "unkept", message: `${message} ${advice}` };
    }
    return this.#skippedFunction ? `${message} Functions given to Async are not called.` : message;
  }

  answeredByOwn(call: Call, foundNothing: boolean): void {
    const printed = printCall(this.#redacted(call));
    this.ownAnswers.push(printed);
    if (foundNothing) this.foundNothing ??= printed;
  }

  /** Nothing could answer `call`. */
  stopped(call: Call): void {
    if (this.stoppedAt !== undefined) return;
    this.stoppedAt = printCall(this.#redacted(call));
    this.wanted = `The recording has no answer to ${this.stoppedAt}. ${supply(call)}`;
  }

  unfinished(capability: string): void {
    const message = `The recording lacks what the finish of ${capability} gave. ` +
      "If that handler has no side effect, give it pure: true.";
    this.#unkept ??= { ...NOWHERE, kind: "unkept", message };
    this.wanted ??= message;
  }

  #without(): string {
    const all = [...new Set([...this.reads.redacted, ...this.#lacking])];
    const named = all.length > MAX_NAMED ? [...all.slice(0, MAX_NAMED), "more"] : all;
    return all.length === 0
      ? ""
      : `The replay went without ${new Intl.ListFormat("en").format(named)}.`;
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
    this.#changed ??= { ...NOWHERE, kind, message };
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
    const redactor = new Redactor(new Names(added, kept));
    for (const standIn of standIns) redactor.secrets.standIns.add(standIn);
    let { args } = call;
    Array.from(redactor.twice([() => args = redactor.value(call.args)]));
    return { ...call, args };
  }
}

function hasFunction(value: Encoded): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (isTagged(value) && value.$ === "unkept") return value.name === "a function";
  return Object.values(value).some(hasFunction);
}
