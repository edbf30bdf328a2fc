/** The observer that writes down what a run does, and changes nothing about it. */
import {
  control,
  type Fiber,
  type Halt,
  isHalt,
  liveClock,
  type Observer,
  type Operation,
  perform,
  type Recipe,
  start,
} from "../../../runtime/kernel.ts";
import type { Encoder } from "../format/encode.ts";
import {
  CLEANUP,
  FINISH,
  type Outcome,
  SETUP,
  type TapedBranch,
  type TapedStep,
} from "../format/steps.ts";

/** What a step or a branch takes in the file, apart from its values. */
const ENTRY_BYTES = 150;
const TURN_BYTES = 8;

const OUTCOMES = { Failure: "failed", Defect: "defect", Cancelled: "cancelled" } as const;

export function outcomeOf(outcome: unknown): Outcome {
  return isHalt(outcome) ? OUTCOMES[outcome.a.tag] : "succeeded";
}

/** Keeps the scheduler from letting another branch end between a branch's last turn and its end. */
export function holdTurn(fiber: Fiber): void {
  fiber.scheduler.fuel = Math.max(fiber.scheduler.fuel, 2);
}

/** Where one fiber is. */
interface Lane {
  readonly branch: number;
  /** The innermost step that has not ended. */
  step: number | undefined;
  /** Inside a handler that a replay does not run: how many handlers are outside that one. */
  outside: number | undefined;
  waits: number;
  /** The failure that last passed through it. */
  failure?: Halt["a"];
}

export class Tape implements Observer {
  readonly steps: TapedStep[] = [];
  readonly branches: TapedBranch[] = [{ outcome: "succeeded", startMs: 0, endMs: 0, turns: [] }];
  /** Whether steps were left out for want of room. */
  truncated = false;
  readonly #encoder: Encoder;
  /** The observer that was there first, which still sees everything. */
  readonly #outer: Observer | undefined;
  readonly #lanes = new Map<Fiber, Lane>();
  /** The failures on their way to a catcher, each of which is written down once. */
  readonly #raised = new WeakSet<Halt["a"]>();
  /** For each failure and each thrown object: how many steps had begun when it arose. */
  readonly #arose = new WeakMap<object, number>();
  #turns = 0;
  #state: unknown = this;
  #clock: (() => number) | undefined;
  #zero = 0;
  #elapsed = 0;

  /** Starts to observe `fiber`. */
  constructor(fiber: Fiber, encoder: Encoder) {
    this.#encoder = encoder;
    this.#outer = fiber.observer;
    this.#lanes.set(fiber, { branch: 0, step: undefined, outside: undefined, waits: 0 });
    fiber.observer = this;
    this.now(fiber);
  }

  /** Milliseconds since the start by the clock in force, going on from wherever the last one was. */
  now(fiber: Fiber): number {
    const given = fiber.handler("Async")?.operations.now as (() => number) | undefined;
    const clock = given === undefined || given === liveClock.now ? preciseNow : given;
    const time = clock();
    if (clock !== this.#clock) [this.#clock, this.#zero] = [clock, time - this.#elapsed];
    return this.#elapsed = Math.round((time - this.#zero) * 1000) / 1000;
  }

  /** How many steps had begun when `exit` arose. The last of them led to it. */
  stepsBefore(exit: Halt["a"]): number | undefined {
    return this.#arose.get(identityOf(exit));
  }

  perform(fiber: Fiber, operation: Operation, args: readonly unknown[]): unknown {
    const binding = fiber.handler(operation.capability);
    const pure = binding?.recipe.pure === true;
    const step = this.#begin(fiber, operation, args, pure, binding?.depth ?? 0);
    const next = this.#outer === undefined
      ? perform(fiber, operation, args)
      : this.#outer.perform(fiber, operation, args);
    if (step !== undefined) this.#noteState(fiber, step);
    return next;
  }

  install(given: Recipe): Recipe {
    const recipe = this.#outer?.install(given) ?? given;
    const { capability, setup, finish, pure } = recipe;
    if (pure || (setup === undefined && finish === undefined)) return recipe;
    return {
      ...recipe,
      setup: setup && (() => this.#asStep(capability, SETUP, setup)),
      finish: finish &&
        ((result, state) =>
          this.#asStep(capability, FINISH, () => finish(result, state), [result])),
    };
  }

  fork(parent: Fiber, child: Fiber): Observer {
    this.#outer?.fork(parent, child);
    const from = this.#lanes.get(parent);
    if (from !== undefined) this.#branch(from, child);
    return this;
  }

  /** Starts to observe a fiber that does this run's work after its reply. */
  follow(fiber: Fiber): void {
    fiber.observer = this;
    const branch = this.#branch(
      { branch: 0, step: undefined, outside: undefined, waits: 0 },
      fiber,
    );
    if (branch !== undefined) branch.later = true;
  }

  #branch(from: Lane, child: Fiber): TapedBranch | undefined {
    if (!this.#hasRoom()) return undefined;
    const startMs = this.now(child);
    const branch: TapedBranch = {
      parent: from.branch,
      outcome: "cancelled",
      startMs,
      endMs: startMs,
      turns: [],
    };
    if (from.outside !== undefined) branch.inner = true;
    this.#lanes.set(child, { ...from, branch: this.branches.push(branch) - 1, failure: undefined });
    child.onEnd((outcome) => {
      this.#lanes.delete(child);
      branch.outcome = outcomeOf(outcome);
      branch.endMs = this.now(child);
      if (!branch.inner) branch.ended = this.#turns++;
      holdTurn(child);
      return outcome;
    });
    return branch;
  }

  turn(fiber: Fiber, action: () => unknown): unknown {
    const lane = this.#lanes.get(fiber);
    if (lane !== undefined && lane.outside === undefined && this.#hasRoom(TURN_BYTES)) {
      this.branches[lane.branch].turns.push(this.#turns++);
    }
    return this.#outer === undefined ? action() : this.#outer.turn(fiber, action);
  }

  park(fiber: Fiber, promise: PromiseLike<unknown> | undefined): void {
    this.#outer?.park(fiber, promise);
    const lane = this.#lanes.get(fiber);
    if (lane !== undefined) lane.waits++;
  }

  /** A failure is no operation, but it is a step. One inside an operation is that step's outcome. */
  unwind(fiber: Fiber, halted: Halt): void {
    this.#outer?.unwind(fiber, halted);
    const lane = this.#lanes.get(fiber);
    const exit = halted.a;
    if (lane === undefined || exit.tag === "Cancelled") return;
    if (!this.#arose.has(identityOf(exit))) this.#arose.set(identityOf(exit), this.steps.length);
    if (exit.tag !== "Failure") return;
    lane.failure = exit;
    if (this.#raised.has(exit)) return;
    this.#raised.add(exit);
    if (lane.step !== undefined || !this.#hasRoom()) return;
    const startMs = this.now(fiber);
    this.steps.push({
      capability: "Exception",
      operation: "fail",
      args: this.#encoder.encodeArguments([exit.error]),
      outcome: "failed",
      startMs,
      endMs: startMs,
      branch: lane.branch,
      pure: true,
    });
  }

  #hasRoom(bytes = ENTRY_BYTES): boolean {
    this.truncated ||= (this.#encoder.room -= bytes) < 0;
    return !this.truncated;
  }

  #asStep(capability: string, name: string, work: () => unknown, result?: [unknown]): unknown {
    return control((fiber) => {
      const depth = (fiber.handlers?.depth ?? 0) + 1;
      const role = name === FINISH ? undefined : "aside";
      this.#begin(fiber, { capability, name, role }, [], false, depth, result);
      return start(work);
    });
  }

  /** Writes down the start of a step, and leaves a frame that writes down its end. */
  #begin(
    fiber: Fiber,
    { capability, name, kind, role }: Omit<Operation, "fallible">,
    args: readonly unknown[],
    pure: boolean,
    depth: number,
    result?: [unknown],
  ): TapedStep | undefined {
    const lane = this.#lanes.get(fiber);
    if (lane === undefined || !this.#hasRoom()) return undefined;
    const { branch, step: parent, outside, waits, failure } = lane;
    // Only cleanup runs while a failure unwinds. So this one was caught, and may be raised again.
    if (failure !== undefined && fiber.masks === 0) this.#raised.delete(failure);
    const startMs = this.now(fiber);
    const step: TapedStep = {
      capability,
      operation: name,
      args: this.#encoder.encodeArguments(args),
      outcome: "cancelled",
      startMs,
      endMs: startMs,
      branch,
      parent,
      began: undefined,
    };
    if (pure) step.pure = true;
    else if (role === "aside") step.aside = true;
    // A handler's program may use the State, captured lines or session that its caller goes on with.
    const shared = pure && kind === "local";
    if (outside === undefined || (shared && depth <= outside)) step.began = this.#turns++;
    lane.step = this.steps.push(step) - 1;
    if (!pure) lane.outside = Math.min(outside ?? depth, depth - 1);

    const scope = fiber.held;
    const size = pure ? 0 : sizeOf(args);
    // A unit of its own shows what the step wrote, which a replay could not find out.
    const unit = pure || outside !== undefined ? undefined : fiber.enter();
    const end = (outcome: unknown) => {
      unit?.end(fiber);
      lane.step = parent;
      lane.outside = outside;
      this.#end(fiber, step, result ? withoutResult(step, outcome, result[0]) : outcome);
      if (unit === undefined) return outcome;
      if (unit.stands) step.wrote = unit.uncertain ? "maybe" : "yes";
      if (unit.changed !== undefined) step.changed = unit.changed;
      const lost = step.answer === undefined ? undefined : this.#encoder.lost;
      if (lost !== undefined) step.lacks = [lost];
      if (size !== sizeOf(args)) (step.lacks ??= []).push("the handler's changes to an argument");
      step.ended = this.#turns++;
      if (lane.waits !== waits) step.waited = true;
      if (fiber.held > scope) this.#adoptFinalizers(fiber, step, scope);
      return outcome;
    };
    fiber.onEnd(end);
    return step;
  }

  #end(fiber: Fiber, step: TapedStep, outcome: unknown): void {
    step.outcome = outcomeOf(outcome);
    step.endMs = this.now(fiber);
    if (step.outcome === "succeeded") {
      // What a setup makes is the handler's own business, and is often a connection.
      if (outcome === undefined || step.operation === SETUP || step.operation === CLEANUP) return;
      step.answer = this.#encoder.encode(outcome);
    } else if (step.outcome !== "cancelled") {
      const { a: exit, b: depth } = outcome as Halt;
      step.answer = this.#encoder.encode((exit as { error: unknown }).error);
      if (depth < Infinity) step.passes = (fiber.handlers?.depth ?? 0) - depth;
    }
  }

  /** What a handler acquired is released by code that a replay does not have, so that is a step. */
  #adoptFinalizers(fiber: Fiber, step: TapedStep, scope: number): void {
    const finalizers = fiber.finalizers!;
    step.holds = finalizers.length - scope;
    for (let at = scope; at < finalizers.length; at++) {
      const { close } = finalizers[at];
      finalizers[at] = {
        ...finalizers[at],
        close: (exit) => this.#asStep(step.capability, CLEANUP, () => close(exit)),
      };
    }
  }

  #noteState(fiber: Fiber, step: TapedStep): void {
    const binding = fiber.handler("State");
    if (binding?.recipe.pure !== true || !("state" in binding.operations)) return;
    const state: unknown = binding.operations.state;
    if (state === this.#state && (step.capability !== "State" || step.operation === "get")) return;
    this.#state = state;
    step.state = this.#encoder.encode(state);
  }
}

const preciseNow = () => performance.now();

/** A defect is wrapped anew each time that it leaves an operation. */
function identityOf(exit: Halt["a"]): object {
  return exit.tag === "Defect" && exit.error instanceof Object ? exit.error : exit;
}

/** A number that changes when a handler fills a list, an object or a buffer that it was given. */
function sizeOf(args: readonly unknown[]): number {
  let size = 0;
  for (const each of args) {
    if (typeof each !== "object" || each === null) continue;
    if (Array.isArray(each)) size += each.length;
    else if (each instanceof Map || each instanceof Set) size += each.size;
    else if (each instanceof Uint8Array) size += each.subarray(0, 64).reduce((a, b) => a + b, 0);
    else if (!ArrayBuffer.isView(each)) size += Object.keys(each).length;
  }
  return size;
}

/** A replay has a result of its own to put where `finish` put the recorded one. */
function withoutResult(step: TapedStep, answer: unknown, result: unknown): unknown {
  if (Object.is(answer, result)) return void (step.result = true);
  if (typeof answer !== "object" || answer === null || isHalt(answer)) return answer;
  const key = ["result", ...Object.keys(answer)]
    .find((key) => Object.hasOwn(answer, key) && Object.is(Reflect.get(answer, key), result));
  if (key === undefined) return answer;
  step.result = key;
  return Object.assign(Array.isArray(answer) ? [] : {}, answer, { [key]: null });
}
