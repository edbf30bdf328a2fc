/** The observer that answers from a recording, in place of every handler with a side effect. */
import {
  addFinalizer,
  chain,
  changed,
  control,
  type Fiber,
  halt,
  isHalt,
  type Observer,
  type Operation,
  perform,
  type Recipe,
  wrote,
} from "../../../runtime/kernel.ts";
import type { Task } from "../../../server/lifecycle/background.ts";
import { Ending } from "../../../server/lifecycle/ending.ts";
import type { Class } from "../format/classes.ts";
import { cookieCheckedBy, type OwnHandlers } from "./own_handlers.ts";
import { endedIn, hasFailed, threw, type WholeRecording } from "../format/stored.ts";
import { decode } from "../format/decode.ts";
import { Findings } from "./divergence.ts";
import { Encoder } from "../format/encode.ts";
import { type Call, emptyPart, isFree, type Part, sameName, Script } from "./script.ts";
import { CLEANUP, FINISH, SETUP, type TapedStep } from "../format/steps.ts";
import { holdTurn } from "../recording/tape.ts";
import { type Busy, Turns } from "./turns.ts";

/** New waits are skipped, as a new timeout's is, but not without end. */
const MAX_NEW_SLEEPS = 100;

interface Lane {
  part: Part;
  branches: number;
  busy: Busy;
  /** Cancels the request, or the work after the reply, that this fiber is a part of. */
  readonly root: Root;
}

interface Root {
  readonly cancel: () => void;
  /** Repeats the cancellation that it was recorded with. It is set until it has been used. */
  leave: (() => void) | undefined;
}

/** A call as the program made it, for a handler to answer. */
type Made = readonly [Operation, readonly unknown[]];

export class Replayer implements Observer {
  readonly script: Script;
  readonly findings: Findings;
  readonly turns = new Turns(() => this.#busy());
  readonly #recording: WholeRecording;
  readonly #lanes = new Map<Fiber, Lane>();
  #request: Root | undefined;
  #time: number;
  #newSleeps = 0;
  #inTurns = false;
  /** Whether the code has come to the step whose error the recording ended in. */
  #reachedFault = false;

  constructor(
    recording: WholeRecording,
    private readonly own: OwnHandlers,
    private readonly classes: readonly Class[],
    /** The steps whose recorded answers the test does not want. */
    private readonly stale: ReadonlySet<TapedStep>,
  ) {
    this.#recording = recording;
    this.script = new Script(recording);
    this.findings = new Findings(recording);
    this.#time = Date.parse(recording.time);
  }

  /** Starts to answer for `fiber`, which `cancel` cancels. */
  observe(fiber: Fiber, cancel: () => void): void {
    this.#request = { cancel, leave: this.#recording.cancelled ? cancel : undefined };
    this.#follow(fiber, this.script.parts[0], this.#request);
    fiber.observer = this;
  }

  /** Starts to answer for work after the reply. If that was cut off, it is so again. */
  observeLater(task: Task): void {
    const part = this.script.later.shift() ?? emptyPart();
    const cutOff = () => {
      const reason = decode(this.#recording.error ?? null);
      task.report(reason);
      task.stop(reason);
    };
    const cancel = () => task.stop(undefined);
    if (this.#recording.endsAtReply) return cancel();
    this.#follow(task.fiber, part, {
      cancel,
      leave: part.outcome === "cancelled" ? cutOff : undefined,
    });
    task.fiber.observer = this;
  }

  /** Whether nothing is waiting for its turn, and the last step has been answered. */
  get finished(): boolean {
    return this.turns.idle && this.script.unused.size === 0;
  }

  /** Whether the recording ends here, in a cancellation, which has now been repeated. */
  leave(root: Root = this.#request!): boolean {
    const { leave } = root;
    root.leave = undefined;
    leave?.();
    return leave !== undefined;
  }

  perform(fiber: Fiber, operation: Operation, args: readonly unknown[]): unknown {
    const { capability, name } = operation;
    const call: Call = { capability, operation: name, args: null };
    if (operation.role === "aside") call.aside = true;
    if (fiber.handler(capability)?.recipe.pure) {
      return this.#ask(fiber, { ...call, pure: true }, () => perform(fiber, operation, args));
    }
    if (!isFree(call)) {
      const encoder = new Encoder(Infinity);
      call.args = encoder.encodeArguments(args);
      encoder.abandon();
    }
    this.findings.reads.excuse(cookieCheckedBy(args) ?? "");
    return this.#ask(fiber, call, undefined, [operation, args]);
  }

  install(recipe: Recipe): Recipe {
    const { capability, setup, finish, pure } = recipe;
    return pure ? recipe : {
      capability,
      operations: {},
      setup: setup && (() => this.#handlersWork(capability, SETUP)),
      finish: finish && ((result) => this.#finish(capability, result)),
    };
  }

  fork(parent: Fiber, child: Fiber): Observer {
    const from = this.#lanes.get(parent)!;
    from.branches++;
    const { part } = from;
    const { outcome, ended } = part;
    // A branch that was cancelled may get as far as a fork that it never made.
    const unrecorded = outcome === "cancelled" ? { outcome, ended } : {};
    this.#follow(
      child,
      part.forks[part.forked++] ?? { ...emptyPart(), ...unrecorded },
      from.root,
      from,
    );
    return this;
  }

  turn(fiber: Fiber, action: () => unknown): unknown {
    const { turns, steps, next, outcome, ended } = this.#lanes.get(fiber)!.part;
    // Code that has changed may take fewer turns between two steps than it did, or more.
    while (turns.at(-1)! < steps[next - 1]?.began!) turns.pop();
    const [turn = Infinity, limit = ended ?? Infinity] = [turns.at(-1), steps[next]?.began];
    if (turn < limit) {
      return this.#wait(fiber, turn, "at once", () => {
        this.turns.take(turns.pop());
        return action();
      });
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
  #follow(fiber: Fiber, part: Part, root: Root, parent?: Lane): void {
    const lane: Lane = { part, branches: 0, busy: undefined, root };
    part.claimed = true;
    this.#lanes.set(fiber, lane);
    fiber.onEnd((outcome) => {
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
      fiber.onEnd(end);
      const manner = recorded === "cancelled" ? "last resort" : "at once";
      return this.#wait(fiber, ended, manner, () => outcome);
    });
  }

  #wait(...[fiber, turn, manner, next]: Parameters<Turns["wait"]>): unknown {
    this.#inTurns = true;
    const result = this.turns.wait(fiber, turn, manner, () => {
      this.#inTurns = false;
      return next();
    });
    this.#inTurns = false;
    return result;
  }

  #handlersWork(capability: string, operation: string): unknown {
    return control((fiber) => this.#ask(fiber, { capability, operation, args: [], aside: true }));
  }

  /** Puts today's result where the handler's `finish` put the recorded one. */
  #finish(capability: string, result: unknown): unknown {
    const call = { capability, operation: FINISH, args: [] };
    return control((fiber) => {
      const step = this.script.expected(this.#lanes.get(fiber)!.part, call);
      if (step === undefined || !sameName(step, call)) {
        this.findings.unfinished(capability);
        return result;
      }
      const place = step.result;
      fiber.stack.push((answer: object) =>
        place === true ? result : place ? Object.assign(answer, { [place]: result }) : answer
      );
      return this.#ask(fiber, call);
    });
  }

  /** `run` performs an operation whose handler is at work in the replay. */
  #ask(fiber: Fiber, call: Call, run?: () => unknown, made?: Made): unknown {
    const lane = this.#lanes.get(fiber)!;
    const { part } = lane;
    lane.busy = undefined;
    const step = this.script.expected(part, call);
    if (step && (isFree(call) ? sameName(step, call) : this.script.matches(step, call))) {
      return this.#play(fiber, part, step, run, made);
    }
    const unexpected = () => {
      if (isFree(call)) return run ? run() : this.#improvise(part, call);
      return this.#outOfPlace(fiber, call, step, made);
    };
    if (part.outcome !== "cancelled") return unexpected();
    // This branch may only have run ahead to a place that it was cancelled before.
    return this.#wait(fiber, step?.began ?? part.ended ?? Infinity, "last resort", () => {
      const cutShort = part.outcome === "cancelled" &&
        !this.script.unused.values().some(({ outcome }) => outcome === "cancelled");
      return cutShort && this.leave(lane.root) ? control(unexpected) : unexpected();
    });
  }

  /** Has the test's handlers answer. If none can, it calls `otherwise`, and the replay ends here. */
  #askOwn(
    fiber: Fiber,
    call: Call,
    made: Made | undefined,
    otherwise?: () => void,
    mayBeEmpty = false,
  ): unknown {
    const mayTurnAway = !mayBeEmpty && !this.#reachedFault && !isBesideTheRoute(fiber);
    const answered = (foundNothing: boolean) => {
      if (this.#dependsOnData(made![0])) {
        this.findings.answeredByOwn(call, mayTurnAway && foundNothing);
      }
    };
    const answer = isSleep(call)
      ? this.#skipSleep(fiber)
      : made && this.own.answer(...made, answered);
    if (answer === undefined) {
      otherwise?.();
      this.findings.stopped(call);
      this.#lanes.get(fiber)!.root.cancel();
      return noAnswer(call);
    }
    return answer;
  }

  /** Whether the answer may be otherwise for want of the data that the recorded request met. */
  #dependsOnData({ capability, kind }: Operation): boolean {
    if (kind === "local") return false;
    return kind === "read" || this.own.gives(capability);
  }

  #reach(step: TapedStep | undefined): void {
    this.#reachedFault ||= step !== undefined && endedIn(step, this.#recording);
  }

  #skipSleep(fiber: Fiber, next: () => unknown = () => {}): unknown {
    return this.#newSleeps++ < MAX_NEW_SLEEPS
      ? this.#wait(fiber, Infinity, "last resort", next)
      : undefined;
  }

  #improvise({ steps, next }: Part, call: Call): unknown {
    if (call.operation !== "now") return undefined;
    const later = steps.find((step, at) => at >= next && sameName(step, call))?.answer;
    return typeof later === "number" ? later : this.#time;
  }

  /** A call that is not the `expected` one gets its recorded answer if it has one anywhere. */
  #outOfPlace(fiber: Fiber, call: Call, expected: TapedStep | undefined, made?: Made): unknown {
    const lane = this.#lanes.get(fiber)!;
    const found = this.script.elsewhere(lane.part, call);
    const home = found && this.script.parts[found.branch];
    // When the code forks fewer branches than it did, the later ones move up.
    if (
      home && !home.claimed && lane.part.next === 0 && this.script.expected(home, call) === found
    ) {
      home.claimed = true;
      return this.#play(fiber, lane.part = home, found!, undefined, made);
    }
    if (found === undefined) {
      // The recording of a failure is there to be left. Any other shows that the code has changed.
      const differs = () => this.findings.differs(expected, call);
      if (!hasFailed(this.#recording)) differs();
      const replaced = this.script.handOver(lane.part, call);
      this.#reach(replaced);
      const mayBeEmpty = replaced !== undefined && this.script.selectsAlike(replaced, call);
      return this.#askOwn(fiber, call, made, differs, mayBeEmpty);
    }
    const wasDue = expected !== undefined && this.script.leadUp.has(expected);
    const isExplained = this.#recording.unordered || this.findings.ownAnswers.length > 0;
    if ((wasDue || !hasFailed(this.#recording)) && !isExplained) {
      this.findings.differs(expected, call);
    }
    return this.#play(fiber, lane.part, found, undefined, made);
  }

  #play(fiber: Fiber, part: Part, step: TapedStep, run?: () => unknown, made?: Made): unknown {
    return this.#wait(fiber, step.began ?? 0, "at once", () => {
      this.script.use(part, step);
      this.#reach(step);
      this.turns.take(step.began);
      if (run !== undefined) {
        this.turns.take(step.ended);
        return run();
      }
      // What threw may have been mended since, which only a handler can show.
      if (this.stale.has(step) || threw(step, this.#recording) && this.own.gives(step.capability)) {
        this.turns.take(step.ended);
        return made === undefined ? this.own.open() : this.#askOwn(fiber, step, made);
      }
      const effects = this.script.sideEffects.get(step)?.toReversed() ?? [];
      const end = (outcome: unknown) => {
        for (let held = 0; held < (step.holds ?? 0); held++) {
          addFinalizer(fiber, () => this.#handlersWork(step.capability, CLEANUP));
        }
        if (step.wrote !== undefined) wrote(fiber, step.wrote === "maybe");
        if (step.changed !== undefined) changed(fiber, step.changed);
        this.turns.take(step.ended);
        return outcome;
      };
      // A handler's program that is cancelled still runs its finalizers.
      fiber.onEnd((outcome) =>
        effects.length === 0
          ? end(outcome)
          : fiber.masked(this.#repeat(effects), () => end(outcome))
      );
      return chain(this.#repeat(effects), () => this.#answer(fiber, step, made));
    });
  }

  /** Repeats what a handler's program did to the pure handlers, taking `effects` from the end. */
  #repeat(effects: TapedStep[]): unknown {
    if (effects.length === 0) return undefined;
    const { capability, operation, args, answer, began } = effects.at(-1)!;
    // The function given to `modify` was not kept. State's result was, and a session's was not.
    const [name, given] = operation !== "modify"
      ? [operation, args]
      : capability === "State"
      ? ["put", [answer ?? UNDEFINED]]
      : ["get", []];
    const once = control((fiber) =>
      this.#wait(fiber, began!, "at once", () => {
        effects.pop();
        this.turns.take(began);
        if (!fiber.handler(capability)?.recipe.pure) return;
        return perform(fiber, { capability, name, fallible: false }, decode(given) as unknown[]);
      })
    );
    return chain(once, () => this.#repeat(effects));
  }

  #answer(fiber: Fiber, step: TapedStep, made: Made | undefined): unknown {
    const { outcome, ended = 0, passes, answer = UNDEFINED } = step;
    if (outcome === "cancelled") {
      const { root } = this.#lanes.get(fiber)!;
      const unanswered = (): unknown => {
        const lacking = () => this.findings.unanswered(step);
        if (!hasFailed(this.#recording)) lacking();
        // It may be the alarm of a timeout, which must let the other waits go first.
        if (isSleep(step) && !this.turns.idle) return this.#skipSleep(fiber, unanswered);
        return this.#askOwn(fiber, step, made, lacking);
      };
      return this.#wait(
        fiber,
        this.#recording.unordered ? Infinity : ended,
        "last resort",
        () => this.leave(root) ? control(unanswered) : unanswered(),
      );
    }
    return this.#wait(fiber, ended, step.waited ? "in order" : "at once", () => {
      const value = decode(answer, {
        unkept: (what) => this.findings.unkept(step, what),
        lost: (what) => this.findings.lacks(step, what),
        classes: this.classes,
      });
      this.findings.answered(step, value);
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

const isSleep = ({ capability, operation }: Call) =>
  capability === "Async" && operation === "sleep";

/** Whether it is counting requests, or saving what a request leaves once that has its reply. */
function isBesideTheRoute(fiber: Fiber): boolean {
  const { host } = fiber.scheduler;
  return fiber.unit.bookkeeping || host instanceof Ending && host.answered && host.fiber === fiber;
}

export class NoAnswer extends Error {}

function noAnswer({ capability, operation }: Call): unknown {
  const message = `Cannot replay ${capability}.${operation}: the recording has no answer for it`;
  return halt({ tag: "Defect", error: new NoAnswer(message) });
}
