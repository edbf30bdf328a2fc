/** Which line called each operation. A handler's stack cannot say, since only the interpreter is in it. */
import type { TapedStep } from "../replay/format/steps.ts";
import { type Fiber, type Observer, perform } from "../../runtime/kernel.ts";
import { caller } from "../testing/unrun/watch.ts";

/** More than a recording has room for. */
const MOST_CALLS = 10_000;

/** An operation, and the user's lines of the stack that made it. */
export interface Called {
  readonly name: string;
  frames(): string[];
  /** The one before it in its fiber. */
  readonly previous: Called | undefined;
}

export class Callers {
  readonly #latest = new WeakMap<Fiber, Called>();
  /** For each error: the last operation of the fiber that it arose in. */
  readonly #before = new WeakMap<object, Called | undefined>();
  /** By the operation's name, in the order of the calls. */
  readonly #calls = new Map<string, (() => string[])[]>();
  #count = 0;

  /** Call it before a tape observes the fiber, so that both see the same calls. */
  watch(root: Fiber): void {
    const observer: Observer = {
      perform: (fiber, operation, args) => {
        if (this.#count++ < MOST_CALLS) {
          const name = `${operation.capability}.${operation.name}`;
          const frames = caller();
          (this.#calls.get(name) ?? this.#calls.set(name, []).get(name)!).push(frames);
          this.#latest.set(fiber, { name, frames, previous: this.#latest.get(fiber) });
        } else this.#latest.delete(fiber);
        return perform(fiber, operation, args);
      },
      install: (recipe) => recipe,
      fork: () => observer,
      turn: (_, action) => action(),
      park() {},
      unwind: (fiber, { a: exit }) => {
        const error = "error" in exit ? exit.error : undefined;
        if (!(error instanceof Object) || this.#before.has(error)) return;
        this.#before.set(error, this.#latest.get(fiber));
      },
    };
    root.observer = observer;
  }

  /** The user's operation that `error` arose in or after. The framework may make others inside it. */
  before(error: unknown): Called | undefined {
    let called = this.#before.get(Object(error));
    while (called?.frames().length === 0) called = called.previous;
    return called;
  }

  /** The user's lines of the stack that made the step at `index`. */
  framesOf(steps: readonly TapedStep[], index: number): string[] {
    const { capability, operation } = steps[index];
    const earlier = steps.slice(0, index)
      .filter((step) => step.capability === capability && step.operation === operation);
    return this.#calls.get(`${capability}.${operation}`)?.[earlier.length]?.() ?? [];
  }
}
