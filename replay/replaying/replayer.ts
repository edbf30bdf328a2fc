/** The observer that answers from a recording, in place of every handler with a side effect. */
import type { Fiber } from "../../runtime/fiber.ts";
import type { Recipe } from "../../runtime/handler.ts";
import { chain, control, halt, isHalt } from "../../runtime/instruction.ts";
import { findHandler, type Observer, type Operation, perform } from "../../runtime/perform.ts";
import { addFinalizer, masked } from "../../runtime/scope.ts";
import { decode } from "../format/decode.ts";
import { Findings } from "./divergence.ts";
import { Encoder } from "../format/encode.ts";
import type { WholeRecording } from "../format/stored.ts";
import { type Call, emptyPart, isFree, type Part, sameName, Script } from "./script.ts";
import { CLEANUP, FINISH, SETUP, type TapedStep } from "../format/steps.ts";
import { holdTurn, onEnd } from "../recording/tape.ts";
import { type Busy, Turns } from "./turns.ts";

/** New waits are skipped, as a new timeout's is, but not without end. */
const MAX_NEW_SLEEPS = 100;

interface Lane {
  part: Part;
  branches: number;
  busy: Busy;
}

export class Replayer implements Observer {
  readonly script: Script;
  readonly findings: Findings;
  readonly turns = new Turns(() => this.#busy());
  readonly #recording: WholeRecording;
  readonly #lanes = new Map<Fiber, Lane>();
  /** Does to the request what its client did by leaving. It is set until it has been used. */
  #leave: (() => void) | undefined;
  #time: number;
  #newSleeps = 0;
  #inTurns = false;

  constructor(recording: WholeRecording) {
    this.#recording = recording;
    this.script = new Script(recording);
    this.findings = new Findings(recording);
    this.#time = Date.parse(recording.time);
  }

  /** Starts to answer for `fiber`, which `cancel` cancels. */
  observe(fiber: Fiber, cancel: () => void): void {
    if (this.#recording.cancelled) this.#leave = cancel;
    this.#follow(fiber, this.script.parts[0]);
    fiber.observer = this;
  }

  /** Whether nothing is waiting for its turn, and the last step has been answered. */
  get finished(): boolean {
    return this.turns.idle && this.script.unused.size === 0;
  }

  /** Whether the recording ends here, in a cancellation, which has now been repeated. */
  leave(): boolean {
    const leave = this.#leave;
    this.#leave = undefined;
    leave?.();
    return leave !== undefined;
  }

  perform(fiber: Fiber, operation: Operation, args: readonly unknown[]): unknown {
    const { capability, name } = operation;
    const call: Call = { capability, operation: name, args: null };
    if (findHandler(fiber, capability)?.recipe.pure) {
      return this.#ask(fiber, { ...call, pure: true }, () => perform(fiber, operation, args));
    }
    if (!isFree(call)) {
      const encoder = new Encoder(Infinity);
      call.args = encoder.encode(args);
      encoder.abandon();
    }
    return this.#ask(fiber, call);
  }

  install(recipe: Recipe): Recipe {
    const { capability, setup, finish, pure } = recipe;
    return pure ? recipe : {
      capability,
      operations: {},
      setup: setup && (() => this.#own(capability, SETUP)),
      finish: finish && (() => this.#own(capability, FINISH)),
    };
  }

  fork(parent: Fiber, child: Fiber): Observer {
    const from = this.#lanes.get(parent)!;
    from.branches++;
    const { part } = from;
    const { outcome, ended } = part;
    // A branch that was cancelled may get as far as a fork that it never made.
    const unrecorded = outcome === "cancelled" ? { outcome, ended } : {};
    this.#follow(child, part.forks[part.forked++] ?? { ...emptyPart(), ...unrecorded }, from);
    return this;
  }

  turn(fiber: Fiber, action: () => unknown): unknown {
    const { turns, steps, next, outcome, ended } = this.#lanes.get(fiber)!.part;
    // Code that has changed may take fewer turns between two steps than it did, or more.
    while (turns.at(-1)! < steps[next - 1]?.began!) turns.pop();
    const [turn = Infinity, limit = ended ?? Infinity] = [turns.at(-1), steps[next]?.began];
    if (turn < limit) {
      return this.#wait(fiber, turn, "at once", () => (this.turns.take(turns.pop()), action()));
    }
    return outcome === "cancelled" ? this.#wait(fiber, limit, "last resort", action) : action();
  }

  park(fiber: Fiber, promise: PromiseLike<unknown> | undefined): void {
    const lane = this.#lanes.get(fiber)!;
    if (promise !== undefined) lane.busy = "promise";
    else lane.busy = this.#inTurns || lane.branches > 0 ? undefined : "other";
    this.turns.changed();
  }

  unwind(): void {}

  #busy(): Busy {
    let busy: Busy;
    for (const lane of this.#lanes.values()) {
      if (lane.busy === "promise") return lane.busy;
      busy ??= lane.busy;
    }
    return busy;
  }

  /** A branch ends in its turn too, since that decides a race. */
  #follow(fiber: Fiber, part: Part, parent?: Lane): void {
    const lane: Lane = { part, branches: 0, busy: undefined };
    part.claimed = true;
    this.#lanes.set(fiber, lane);
    onEnd(fiber, (outcome) => {
      const { ended, outcome: recorded } = lane.part;
      const end = (outcome: unknown) => {
        lane.busy = undefined;
        if (parent !== undefined) parent.branches--;
        this.turns.take(ended);
        holdTurn(fiber);
        return outcome;
      };
      const cancelled = isHalt(outcome) && outcome.a.tag === "Cancelled";
      if (cancelled || ended === undefined) return end(outcome);
      onEnd(fiber, end);
      const manner = recorded === "cancelled" ? "last resort" : "at once";
      return this.#wait(fiber, ended, manner, () => outcome);
    });
  }

  #wait(...[fiber, turn, manner, next]: Parameters<Turns["wait"]>): unknown {
    this.#inTurns = true;
    const result = this.turns.wait(fiber, turn, manner, () => (this.#inTurns = false, next()));
    this.#inTurns = false;
    return result;
  }

  #own(capability: string, operation: string): unknown {
    return control((fiber) => this.#ask(fiber, { capability, operation, args: [] }));
  }

  /** `run` performs an operation whose handler is at work in the replay. */
  #ask(fiber: Fiber, call: Call, run?: () => unknown): unknown {
    const lane = this.#lanes.get(fiber)!;
    const { part } = lane;
    lane.busy = undefined;
    const step = this.script.expected(part, call);
    if (step && (isFree(call) ? sameName(step, call) : this.script.matches(step, call))) {
      return this.#play(fiber, part, step, run);
    }
    const unexpected = () =>
      isFree(call) ? run ? run() : this.#improvise(part, call) : this.#diverge(fiber, call, step);
    if (isFree(call) && part.outcome !== "cancelled") return unexpected();
    // This branch may only have run ahead to a place that it was cancelled before.
    return this.#wait(fiber, step?.began ?? part.ended ?? Infinity, "last resort", () => {
      const cutShort = part.outcome === "cancelled" &&
        !this.script.unused.values().some(({ outcome }) => outcome === "cancelled");
      return cutShort && this.leave() ? control(unexpected) : unexpected();
    });
  }

  #improvise({ steps, next }: Part, call: Call): unknown {
    if (call.operation !== "now") return undefined;
    const later = steps.find((step, at) => at >= next && sameName(step, call))?.answer;
    return typeof later === "number" ? later : this.#time;
  }

  /** Notes the difference, then goes on for as long as the recording has an answer that may do. */
  #diverge(fiber: Fiber, call: Call, expected: TapedStep | undefined): unknown {
    const lane = this.#lanes.get(fiber)!;
    const found = this.script.elsewhere(lane.part, call);
    const home = found && this.script.parts[found.branch];
    // When the code forks fewer branches than it did, the later ones move up.
    if (
      home && !home.claimed && lane.part.next === 0 && this.script.expected(home, call) === found
    ) {
      home.claimed = true;
      return this.#play(fiber, lane.part = home, found!);
    }
    this.findings.differs(expected, call);
    const step = found ?? (expected && sameName(expected, call) ? expected : undefined);
    if (step !== undefined) return this.#play(fiber, lane.part, step);
    const sleeps = call.capability === "Async" && call.operation === "sleep";
    if (sleeps && this.#newSleeps++ < MAX_NEW_SLEEPS) {
      return this.#wait(fiber, Infinity, "last resort", () => undefined);
    }
    return noAnswer(call);
  }

  #play(fiber: Fiber, part: Part, step: TapedStep, run?: () => unknown): unknown {
    return this.#wait(fiber, step.began ?? 0, "at once", () => {
      this.script.use(part, step);
      this.turns.take(step.began);
      if (run !== undefined) {
        this.turns.take(step.ended);
        return run();
      }
      const effects = this.script.sideEffects.get(step)?.toReversed() ?? [];
      const end = (outcome: unknown) => {
        for (let held = 0; held < (step.holds ?? 0); held++) {
          addFinalizer(fiber, () => this.#own(step.capability, CLEANUP));
        }
        this.turns.take(step.ended);
        return outcome;
      };
      // A handler's program that is cancelled still runs its finalizers.
      onEnd(
        fiber,
        (outcome) =>
          effects.length === 0
            ? end(outcome)
            : masked(fiber, this.#repeat(effects), () => end(outcome)),
      );
      return chain(this.#repeat(effects), () => this.#answer(fiber, step));
    });
  }

  /** Repeats what a handler's program did to State and Console, taking `effects` from the end. */
  #repeat(effects: TapedStep[]): unknown {
    if (effects.length === 0) return undefined;
    const { capability, operation, args, answer, began } = effects.at(-1)!;
    const [name, given] = operation === "modify"
      ? ["put", [answer ?? UNDEFINED]]
      : [operation, args];
    const once = control((fiber) =>
      this.#wait(fiber, began!, "at once", () => {
        effects.pop();
        this.turns.take(began);
        if (!findHandler(fiber, capability)?.recipe.pure) return;
        return perform(fiber, { capability, name, fallible: false }, decode(given) as unknown[]);
      })
    );
    return chain(once, () => this.#repeat(effects));
  }

  #answer(fiber: Fiber, step: TapedStep): unknown {
    const { outcome, ended = 0, passes, answer = UNDEFINED } = step;
    if (outcome === "cancelled") {
      const unanswered = () => (this.findings.unanswered(step), noAnswer(step));
      return this.#wait(
        fiber,
        ended,
        "last resort",
        () => this.leave() ? control(unanswered) : unanswered(),
      );
    }
    return this.#wait(fiber, ended, step.waited ? "in order" : "at once", () => {
      const value = decode(answer, (what) => this.findings.unkept(step, what));
      if (outcome === "defect") return halt({ tag: "Defect", error: value });
      if (outcome === "failed") {
        const depth = passes === undefined ? Infinity : (fiber.handlers?.depth ?? 0) - passes;
        return halt({ tag: "Failure", error: value }, depth);
      }
      if (step.operation === "now" && typeof value === "number") this.#time = value;
      return value;
    });
  }
}

const UNDEFINED = { $: "undefined" };

function noAnswer({ capability, operation }: Call): unknown {
  const message = `Cannot replay ${capability}.${operation}: the recording has no answer for it`;
  return halt({ tag: "Defect", error: new Error(message) });
}
