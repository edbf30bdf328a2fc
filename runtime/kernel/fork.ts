/** Fibers that run side by side for a parent, which goes on only when all of them have finished. */
import { abortReason } from "../abort_reason.ts";
import type { Fiber } from "./fiber.ts";
import { control, type Frame, isHalt } from "./instruction.ts";
import { closeScope, type Finalizer } from "./scope.ts";

/** Closes a branch that has ended with resources in hand. */
const RELEASE: Frame = {
  resume: (value) => value,
  unwind: (halted, fiber) => closeScope(fiber, 0, halted),
};

const decided = abortReason("Another branch decided the outcome");

/**
 * The first branch to end decides the outcome, and the others are cancelled. With `collect`, only
 * one that halts does: the values of the others go there, and the outcome is `result`.
 */
export class Fork {
  readonly #children: (Fiber | undefined)[] = [];
  #kept: Finalizer[] | undefined = undefined;
  #stopped = false;
  /** How many have been added and have not finished. */
  running = 0;
  /** What each branch is for: the items of a `par.map`, or the keys of a record. */
  items: readonly unknown[] | undefined = undefined;
  keys: readonly string[] | undefined = undefined;

  constructor(
    private readonly parent: Fiber,
    private result?: unknown,
    private readonly collect?: (value: unknown, index: number) => void,
  ) {}

  /** Starts a branch that runs `program`, unless the outcome has been decided. */
  add(program: unknown): void {
    if (this.#stopped) return;
    const index = this.#children.length;
    const child = this.parent.fork((outcome) => this.#finish(index, outcome, child));
    this.#children.push(child);
    this.running++;
    child.scheduler.onBranch?.(child, this, index);
    if (child.observer === undefined) return child.resume(program);
    // An observer must see the release before the end. Other branches are spared the frame.
    child.stack.push(RELEASE);
    child.resume(control((fiber) => fiber.inTurn(() => program)));
  }

  /** Return this from a `control`, once a branch has been added, to wait for the outcome. */
  wait(): unknown {
    return this.parent.park((reason) => this.#stop(reason));
  }

  #stop(reason: unknown): void {
    this.#stopped = true;
    if (this.running === 0) return;
    for (const child of this.#children) child?.cancel(reason);
  }

  #finish(index: number, outcome: unknown, child: Fiber): void {
    const halted = isHalt(outcome);
    // A branch that does not succeed releases what it acquired. One that does hands it to its parent.
    if (halted && child.held > 0) {
      child.stack.push(RELEASE);
      return child.resume(outcome);
    }
    this.#children[index] = undefined;
    this.running--;
    child.finalizers?.forEach((each) => (this.#kept ??= []).push(each));
    if (this.#stopped) {
      if (halted && outcome.a.tag === "Defect") child.scheduler.host.report(outcome.a.error);
    } else if (halted || this.collect === undefined) {
      this.result = outcome;
      this.#stop(decided());
    } else this.collect(outcome, index);
    if (this.running === 0) this.#goOn();
  }

  #goOn(): void {
    const { parent, result } = this;
    this.#kept?.sort((a, b) => a.order - b.order)
      .forEach((each) => (parent.finalizers ??= []).push(each));
    const defect = isHalt(result) && result.a.tag === "Defect";
    parent.resume(
      parent.observer === undefined || defect
        ? result
        : control((fiber) => fiber.inTurn(() => result)),
    );
  }
}
