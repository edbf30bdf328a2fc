/** Which line called each operation. A handler's stack cannot say, since only the interpreter is in it. */
import type { TapedStep } from "../replay/format/steps.ts";
import { type Fiber, type Observer, perform } from "../../runtime/kernel.ts";
import { caller } from "../testing/unrun/watch.ts";

/** More than a recording has room for. */
const MOST_CALLS = 10_000;

export class Callers {
  /** By the operation's name, in the order of the calls. */
  readonly #calls = new Map<string, (() => string[])[]>();
  #count = 0;

  /** Call it before a tape observes the fiber, so that both see the same calls. */
  watch(root: Fiber): void {
    const observer: Observer = {
      perform: (fiber, operation, args) => {
        if (this.#count++ < MOST_CALLS) {
          const name = `${operation.capability}.${operation.name}`;
          (this.#calls.get(name) ?? this.#calls.set(name, []).get(name)!).push(caller());
        }
        return perform(fiber, operation, args);
      },
      install: (recipe) => recipe,
      fork: () => observer,
      turn: (_, action) => action(),
      park() {},
      unwind() {},
    };
    root.observer = observer;
  }

  /** The user's lines of the stack that made the step at `index`. */
  framesOf(steps: readonly TapedStep[], index: number): string[] {
    const { capability, operation } = steps[index];
    const earlier = steps.slice(0, index)
      .filter((step) => step.capability === capability && step.operation === operation);
    return this.#calls.get(`${capability}.${operation}`)?.[earlier.length]?.() ?? [];
  }
}
